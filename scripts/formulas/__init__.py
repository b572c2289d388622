"""Tests the promises about formulas on seeded random ones. See docs/reliability.md.

Each module of `kinds` draws one group of cases. They use only the public API, and their oracles
share no code with the product.
"""
