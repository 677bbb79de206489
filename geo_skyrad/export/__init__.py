"""Writing results: rasters, tables, pictures, the QGIS project and the report."""
