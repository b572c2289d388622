"""Formulas of random variables: as a tree, and their probabilities and distributions."""
