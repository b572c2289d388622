"""What a query returns, from a Store and from a Client alike."""

from pyprobsparql.results.report import QueryWarning, Report
from pyprobsparql.results.result import Result
from pyprobsparql.results.rows import Row

__all__ = ["QueryWarning", "Report", "Result", "Row"]
