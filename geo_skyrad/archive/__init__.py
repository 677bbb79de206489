"""The stored reflectivity: a Zarr store that xarray opens and that later runs add to."""

from geo_skyrad.archive.ledger import Rejection, SceneRecord
from geo_skyrad.archive.reader import Archive
from geo_skyrad.archive.store import Identity
from geo_skyrad.archive.writer import Scene, commit, write_archive

__all__ = ["Archive", "Identity", "Rejection", "Scene", "SceneRecord", "commit", "write_archive"]
