"""The Client, and how it talks to an endpoint."""
