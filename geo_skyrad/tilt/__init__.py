"""A monthly table made ready for tilt advice: its places, its unit, and which of its values can be true."""
