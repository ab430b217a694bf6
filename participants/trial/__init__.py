"""Trying an FMU out, to learn what it can really do."""
