"""The Fuseki-compatible endpoint."""
