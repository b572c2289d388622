"""Reads and writes Fuseki's configuration files.

Every statement about a service must be understood: one that is skipped could be an access rule.
"""

from pyprobsparql.server.assembler.plans import assembler_text, read_plans

__all__ = ["assembler_text", "read_plans"]
