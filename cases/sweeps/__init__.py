"""One case run over many values."""
