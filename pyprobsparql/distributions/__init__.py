"""The classes that users hold: each a view on a stack of one."""

from pyprobsparql.distributions import families

__all__ = ["families"]  # defining a class makes it the view of its family
