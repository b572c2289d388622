"""How each pair of families is measured. `divergence.measures` chooses among these."""
