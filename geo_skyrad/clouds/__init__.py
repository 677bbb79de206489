"""From reflectivity to cloud index and sky type. Arrays in, arrays out."""
