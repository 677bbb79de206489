"""`demo`: simulated imagery through the real pipeline."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Unpack

import geopandas as gpd

from geo_skyrad.errors import expecting
from geo_skyrad.keywords import takes_options
from geo_skyrad.options import WorkerOptions
from geo_skyrad.simulation import DEMO_RESOLUTION, write_demo_imagery
from geo_skyrad.workflows.run import run

_STORMY_AFTERNOON = "2023-07-13T15:00+07:00"
_THIN_MONTHS = "too few days are usable"  # as a sample's are meant to be


@takes_options
def run_demo(out: str | Path, **options: Unpack[WorkerOptions]) -> gpd.GeoDataFrame:
    """Simulate six days a month of Himawari files over Thailand, `run` them, and return the table of provinces."""
    with tempfile.TemporaryDirectory(prefix="geo-skyrad-simulated-") as imagery, expecting(_THIN_MONTHS):
        files = _simulated_on_first_use(Path(imagery), options["workers"])
        return run(files, out, resolution=DEMO_RESOLUTION, planes=[(15, 180)], at=[_STORMY_AFTERNOON], **options)


def _simulated_on_first_use(folder: Path, workers: int | None) -> Iterator[Path]:
    """So that `run` checks `out`, and names what it will remove, before the work starts."""
    yield from write_demo_imagery(folder, workers)
