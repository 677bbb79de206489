"""The demo's imagery: a simulated 2023 over Thailand, coarse enough to make and ingest in a minute."""

from pathlib import Path

import pandas as pd

from geo_skyrad.parallel import run_tasks
from geo_skyrad.progress import track
from geo_skyrad.simulation.hsd import write_hsd
from geo_skyrad.simulation.weather import Weather

DEMO_RESOLUTION = 0.1
MISSING_SLOT = pd.Timestamp("2023-08-13T05:00Z")
_BOUNDS = (97.2, 5.5, 105.8, 20.6)
_PIXEL_KM = 8
_DAYS = (3, 8, 13, 18, 23, 28)
_HOURS_UTC = range(11)  # 07:00 to 17:00 in Thailand


def write_demo_imagery(folder: str | Path, workers: int | None = None) -> list[Path]:
    """Write simulated HSD files: hourly, six days of each month, with one slot missing. They are the same each time."""
    days = [pd.Timestamp(2023, month, day, tz="UTC") for month in range(1, 13) for day in _DAYS]
    tasks = [(Path(folder).absolute(), day) for day in days]
    written = run_tasks(_write_day, tasks, workers=workers, scheduler=None)
    return [path for _, paths in track(written, len(days), "Simulating", "days") for path in paths]


def _write_day(task: tuple[Path, pd.Timestamp]) -> list[Path]:
    folder, day = task
    slots = [slot for hour in _HOURS_UTC if (slot := day + pd.Timedelta(hours=hour)) != MISSING_SLOT]
    return [path for slot in slots for path in write_hsd(folder, slot, Weather(), bounds=_BOUNDS, pixel_km=_PIXEL_KM)]
