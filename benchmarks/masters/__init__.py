"""The masters that are compared. Each module couples the same FMI 2 FMUs in its own way."""
