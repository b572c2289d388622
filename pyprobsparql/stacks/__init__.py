"""Many distributions as one matrix, and batches of those."""
