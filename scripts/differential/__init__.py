"""Compares the engine with a plain evaluator on random queries. See docs/reliability.md.

`drawing` makes a case out of the nodes of `syntax`. `algebra` says what its answers must be, with
`paths`, `expressions`, `ordering` and `laws`; none of those knows the engine. `trial` runs the case
on a store, `comparing` judges the rows, and `shrinking` cuts a failure down.
"""
