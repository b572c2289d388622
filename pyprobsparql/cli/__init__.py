"""The probsparql command."""
