"""A `Component` as an FMU: what the importer sees of it, its native code, and its own clock in Python."""
