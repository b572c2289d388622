"""One family of distributions a file. Importing it enters its datatype in the registry."""

from pyprobsparql.families import beta, dirichlet, histogram, mixture

__all__ = ["beta", "dirichlet", "histogram", "mixture"]
