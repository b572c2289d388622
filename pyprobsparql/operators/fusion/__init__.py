"""The product of a whole group of densities."""
