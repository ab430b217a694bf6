"""Reading an FMU as data: the archive and its model description. Nothing here runs its code."""
