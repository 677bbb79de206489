"""One module per command: the public functions that join reading, physics and writing."""
