"""Deciding whether two distributions are close, for less than measuring them."""
