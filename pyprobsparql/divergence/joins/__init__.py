"""Finding the close pairs of two columns."""
