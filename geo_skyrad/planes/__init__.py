"""Irradiance on planes, and the choice of orientation. Arrays in, arrays out."""
