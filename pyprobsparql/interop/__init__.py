"""The HTTP client, the rdflib store and table import."""
