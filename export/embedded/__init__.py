"""FMUs that carry a component's Python, for those that cannot become C. They run on PythonFMU's binaries."""
