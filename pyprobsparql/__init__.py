"""SPARQL over probability distributions, on stock Apache Jena."""

from pyprobsparql._version import __version__

__all__ = ["__version__"]
