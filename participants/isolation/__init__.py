"""Surviving an FMU that crashes, exits or hangs."""
