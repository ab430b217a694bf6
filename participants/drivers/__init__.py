"""Each FMI interface as a participant: which calls are made, and in what order."""
