"""The chain from stored reflectivity to layers, shared by maps and sites."""
