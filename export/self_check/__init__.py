"""An FMU run in FMPy beside its Python original, before anybody gets to rely on it."""
