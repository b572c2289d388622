"""Methods for any formula, which take one row at a time."""
