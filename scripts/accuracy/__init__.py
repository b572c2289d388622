"""Tests the accuracy that the manual promises, on hostile random operands. See docs/reliability.md.

Each module of `checks` holds a group of operators. They use only the public API, and their oracles
share no code with the product.
"""
