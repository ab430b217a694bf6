"""The case file, and all that is done with one."""
