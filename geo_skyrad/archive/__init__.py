"""The stored reflectivity: a Zarr store that xarray opens and that later runs add to."""

from geo_skyrad.archive.ledger import Rejection, SceneRecord
from geo_skyrad.archive.reader import Archive
from geo_skyrad.archive.store import Identity, chunk_size, read_identity
from geo_skyrad.archive.writer import Scene, check_fits, commit, finished_slots, is_vacant, write_archive

__all__ = [
    "Archive",
    "Identity",
    "Rejection",
    "Scene",
    "SceneRecord",
    "check_fits",
    "chunk_size",
    "commit",
    "finished_slots",
    "is_vacant",
    "read_identity",
    "write_archive",
]
