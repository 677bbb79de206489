"""Sun position, clear sky, and global irradiance with its split. Arrays in, arrays out."""
