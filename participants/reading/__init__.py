"""Reading an FMU's model description. Nothing here runs its code."""
