"""The families of distributions, one a file, and their literals."""
