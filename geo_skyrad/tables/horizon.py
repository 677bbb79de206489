"""A site's horizon from a table of azimuth and elevation, and from buildings given by their size."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from geo_skyrad.errors import InputError
from geo_skyrad.sky.obstruction import Horizon, Obstacle, Skyline
from geo_skyrad.tables.header import read_table

_WIDEST_GAP = 45  # degrees: the eight points of the compass are enough
_COLUMNS = {
    "azimuth": ("az", "azi", "azimuth angle", "bearing", "horizon azimuth", "มุมทิศ", "อะซิมุท", "มุมอะซิมุท"),
    "elevation": ("el", "elev", "elevation angle", "altitude", "horizon", "horizon elevation", "มุมเงย"),
}


def load_horizon(file: str | Path | None, obstacles: Iterable[str | Sequence[float]] = ()) -> Horizon | None:
    """The file's skyline with the obstacles in front of it, or None for an open site.

    An obstacle is "AZIMUTH,WIDTH,DISTANCE,HEIGHT", or those four numbers.
    """
    skylines = () if file is None else (_read_skyline(file),)
    parts = (*skylines, *map(_parse_obstacle, obstacles))
    return Horizon(parts) if parts else None


def _parse_obstacle(obstacle: str | Sequence[float]) -> Obstacle:
    try:
        azimuth, width, distance, height = map(float, obstacle.split(",") if isinstance(obstacle, str) else obstacle)
    except (TypeError, ValueError):
        raise InputError(
            f"--obstacle {obstacle} is not four numbers. Give AZIMUTH,WIDTH,DISTANCE,HEIGHT: "
            "180,40,15,20 is a building to the south, 40 m wide, 15 m away and 20 m higher than the point."
        ) from None
    return Obstacle(azimuth, width, distance, height)


def _read_skyline(file: str | Path) -> Skyline:
    table = read_table(file, _COLUMNS, required=tuple(_COLUMNS))
    azimuth, elevation = table.numbers("azimuth"), table.numbers("elevation")
    for row, (toward, up) in enumerate(zip(azimuth, elevation, strict=True)):
        if np.isnan(toward + up):
            raise InputError(
                f"{table.place(row)}: the horizon has a gap, as the {'azimuth' if np.isnan(toward) else 'elevation'} "
                "is missing. Fill it in; the elevation is 0 where the view is open."
            )
        if not 0 <= toward <= 360:
            raise InputError(
                f"{table.place(row)}: azimuth {toward:g} is outside 0 to 360. Give degrees clockwise from north; "
                "add 180 to azimuths counted from south, as PVGIS and PVsyst write them."
            )
        if not -90 < up < 90:
            raise InputError(
                f"{table.place(row)}: elevation {up:g} is not below 90. Give degrees above the horizontal, "
                "not a height, and check that the columns are not swapped."
            )

    # The two rows of a vertical edge share an azimuth, so their order must survive the sorting.
    steps = np.diff(azimuth)
    if (steps < 0).sum() > (steps > 0).sum():
        azimuth, elevation = azimuth[::-1], elevation[::-1]
    order = np.argsort(azimuth, kind="stable")
    azimuth, elevation = azimuth[order], elevation[order]

    gaps = np.diff(azimuth, append=azimuth[0] + 360)
    if gaps.max() > _WIDEST_GAP:
        start = azimuth[gaps.argmax()]
        raise InputError(
            f"{table.path}: the horizon has a gap of {gaps.max():g}° from azimuth {start:g} to "
            f"{(start + gaps.max()) % 360:g}. Give a row at least every {_WIDEST_GAP}° all the way round, "
            "with elevation 0 where the view is open."
        )
    return Skyline(tuple(azimuth.tolist()), tuple(elevation.tolist()))
