"""Comparing distributions: divergences, decisions and the join index."""
