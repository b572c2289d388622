"""Numerical methods on plain arrays, which know no family of distributions."""
