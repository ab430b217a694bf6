"""The calls of each FMI version, behind one set of names."""
