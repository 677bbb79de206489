"""Ground measurements: quality control, validation and calibration."""
