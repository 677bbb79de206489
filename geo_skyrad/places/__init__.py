"""Grids, regions and their names."""

from geo_skyrad.gdal_setup import set_up_gdal

set_up_gdal()  # a cluster's workers import no workflow
