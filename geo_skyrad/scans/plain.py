"""Plain tables: one of scans, with a row of 145 values for each, and one of the cloud index by time."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from geo_skyrad.errors import InputError
from geo_skyrad.scans.records import PATCHES, Scans
from geo_skyrad.sky.nominal import check_cloud_index
from geo_skyrad.tables.cells import Rows
from geo_skyrad.tables.header import find_table, read_table
from geo_skyrad.tables.source import Source
from geo_skyrad.tables.time_columns import TIME_COLUMNS, read_times
from geo_skyrad.tables.zones import Clock

_TIME_AND_CLOUD = TIME_COLUMNS | {"cloud_index": ("n", "ดัชนีเมฆ")}
_TIMED = ("time", "datetime", "date", "year")
_SUN_AND_LIGHT = {
    "sun_zenith": ("solar zenith", "solar zenith angle", "sza"),
    "sun_altitude": ("sun elevation", "solar altitude", "solar elevation"),
    "sun_azimuth": ("solar azimuth",),
    "ghi": (),
    "dhi": (),
}
_NUMBERED = re.compile(r"([^\W\d]*[ _-]?)(\d{1,3})")
_MANY = 20  # more numbered columns than anything but a scan has


def read_scans(source: Source, quantity: str, lat: float | None, lon: float | None) -> tuple[Scans, bool]:
    """The scans, and whether the table itself says where the sun was."""
    path = source.path
    patches = _patch_columns(path, source.rows)
    columns = _TIME_AND_CLOUD | _SUN_AND_LIGHT | dict.fromkeys(patches, ())
    table = find_table(path, source.sheets, columns, patches[:1], column=source.column)
    has_times = "datetime" in table or "time" in table or "hour" in table
    time = read_times(table, source.clock).index if has_times else None
    has_sun = "sun_azimuth" in table and ("sun_zenith" in table or "sun_altitude" in table)
    if has_sun:
        zenith = table.numbers("sun_zenith") if "sun_zenith" in table else 90 - table.numbers("sun_altitude")
        azimuth = table.numbers("sun_azimuth")
    elif time is not None and lat is not None and lon is not None:
        zenith, azimuth = pvlib.solarposition.spa_python(time, lat, lon)[["apparent_zenith", "azimuth"]].to_numpy().T
    else:
        raise InputError(
            f"{path} does not say where the sun was. Add the columns sun_zenith and sun_azimuth, "
            "or a column time together with --lat and --lon."
        )
    impossible = (zenith < 0) | (azimuth < 0) | (azimuth > 360)
    if impossible.any():
        row = int(impossible.argmax())
        raise InputError(
            f"{table.place(row)}: the sun cannot be at zenith angle {zenith[row]:g} and azimuth {azimuth[row]:g}. "
            "Give degrees, with the azimuth from 0 to 360 clockwise from north."
        )
    scans = Scans.of(
        np.column_stack([table.numbers(name) for name in patches]),
        time=time,
        place=[table.place(row) for row in range(len(table))],
        quantity=quantity,
        lat=lat,
        lon=lon,
        sun_zenith=zenith,
        sun_azimuth=azimuth,
        **{name: table.numbers(name) for name in ("cloud_index", "ghi", "dhi")},
    )
    return scans, has_sun


def read_cloud_index(path: str | Path, clock: Clock) -> pd.Series:
    """The cloud index by time in UTC. Values that `site` filled in between images are left out."""
    table = read_table(path, _TIME_AND_CLOUD | {"filled": ()}, required=(_TIMED, "cloud_index"))
    series = pd.Series(table.numbers("cloud_index"), read_times(table, clock).index.tz_convert("UTC"))
    for row, value in enumerate(series):
        check_cloud_index(value, table.place(row))
    observed = [cell.lower() not in ("true", "1") for cell in table.text("filled")]
    return series[observed].dropna().groupby(level=0).mean()


def _patch_columns(path: Path, rows: Rows) -> list[str]:
    """The headings of the 145 values, in the order of their numbers: 1, 2 ... or p1, p2 ... or patch_0, patch_1 ..."""
    candidates = ((line, row, _numbered(row)) for line, row in enumerate(rows, 1))
    line, header, numbered = next((found for found in candidates if len(found[2]) > _MANY), (0, [], []))
    if not numbered:
        raise InputError(
            f"{path} is neither an EKO scanner file nor a table of scans. "
            f"Give a row for each scan, with the values in columns headed 1 to {PATCHES}."
        )
    numbered = sorted((match for match in numbered if match[1] == numbered[_MANY][1]), key=lambda match: int(match[2]))
    numbers = [int(match[2]) for match in numbered]
    if numbers not in (list(range(PATCHES)), list(range(1, PATCHES + 1))):
        raise InputError(
            f"{path}, line {line}: the header gives each scan {len(numbers)} values, numbered {numbers[0]} to "
            f"{numbers[-1]}. A scan has {PATCHES}: head their columns 1 to {PATCHES}."
        )
    # One cell short may be a blank at the end of the row, which the screening deals with.
    for number, row in enumerate(rows[line:], line + 1):
        if _MANY < len(row) < len(header) - 1:
            raise InputError(
                f"{path}, line {number}: the scan has {PATCHES - len(header) + len(row)} values, not {PATCHES}. "
                "Remove the line, or write -999 for each value that is missing."
            )
    return [match[0] for match in numbered]


def _numbered(cells: list[str]) -> list[re.Match[str]]:
    return [match for cell in cells if (match := _NUMBERED.fullmatch(cell))]
