"""Sky scans: reading, screening, fitting, and the files that hold fitted coefficients."""
