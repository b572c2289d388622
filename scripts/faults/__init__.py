"""Puts a real server through kills, a full disk and a long mixed load. See docs/reliability.md.

Each measurement returns its figures, and raises AssertionError at the first fault.
"""
