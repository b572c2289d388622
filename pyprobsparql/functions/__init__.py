"""The one table of prob: functions, and their evaluation on columns."""
