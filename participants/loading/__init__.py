"""Getting an FMU's code into this process: unpacking, compiling and loading."""
