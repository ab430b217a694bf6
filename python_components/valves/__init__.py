"""Control valves, which all have the same ports, and the friction laws of the physical ones."""
