"""From a flat model to an index-1 system that can be integrated."""
