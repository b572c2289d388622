"""Each module draws one group of cases. A function marked with `Kind` is found by itself."""
