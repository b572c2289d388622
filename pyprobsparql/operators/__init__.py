"""Values and distributions from distributions, for any family."""
