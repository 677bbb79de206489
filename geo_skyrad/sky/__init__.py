"""The sky dome: how diffuse light is spread over the sky. Arrays in, arrays out; angles in degrees."""
