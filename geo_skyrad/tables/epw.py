"""EnergyPlus weather files, through pvlib."""

import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd

from geo_skyrad.errors import InputError, warn
from geo_skyrad.tables.cells import Rows
from geo_skyrad.tables.site_table import SiteTable, site_table
from geo_skyrad.tables.times import fixed_zone

# The format marks a missing value with this or more.
_MISSING_FROM = {"ghi": 9999, "dhi": 9999, "dni": 9999, "albedo": 999, "temp_air": 99.9}
_HOUR = pd.Timedelta(hours=1)


def recognises(sheets: dict[str, Rows]) -> bool:
    labels = [row[0].upper() for row in next(iter(sheets.values()))[:20] if row]
    return labels[:1] == ["LOCATION"] and "DATA PERIODS" in labels


def read(path: Path, sheets: dict[str, Rows]) -> SiteTable:
    """Hourly means, stamped at their start as pvlib stamps them."""
    from pvlib.iotools import read_epw  # slow to import, and no other table needs it

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(filter(None, next(iter(sheets.values()))))
    try:
        weather, site = read_epw(io.StringIO(text.getvalue()))
        if weather["year"].nunique() > 1 and (weather.index.diff()[1:] != _HOUR).any():
            year = 1992 if ((weather["month"] == 2) & (weather["day"] == 29)).any() else 1990
            weather, _ = read_epw(io.StringIO(text.getvalue()), coerce_year=year)
            warn(f"{path} is a typical year, with months from different years. All its dates are put in {year}.")
        values = weather[list(_MISSING_FROM)].astype(float)
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} starts like an EPW file but is damaged or cut off. Download it again.") from None
    if len(values) < 2 or not values.index.is_unique:
        raise InputError(f"{path} does not have one row per hour. Give an hourly EPW file.")
    values = values.where(values < pd.Series(_MISSING_FROM))
    values["albedo"] = values["albedo"].where(values["albedo"] > 0)  # many writers put 0 for unknown
    values = values.drop(columns=[name for name in values if name != "ghi" and values[name].isna().all()])
    values.index = values.index.tz_convert(fixed_zone(site["TZ"])).as_unit("ns")
    values, lat, lon = values.sort_index(), site["latitude"], site["longitude"]
    return site_table(values, _HOUR, _true_stamp(path, values, lat, lon), lat, lon)


def _true_stamp(path: Path, values: pd.DataFrame, lat: float, lon: float) -> str:
    """Some files are half an hour off the format's convention, which turns the best azimuth.

    Their own components prove it: GHI = DHI + DNI cos Z closes only with the sun where the writer had it.
    """
    from pvlib.solarposition import ephemeris

    sunny = values.reindex(columns=["ghi", "dhi", "dni"]).dropna().query("dni > 100")
    if len(sunny) < 100:
        return "start"

    def misfit(minutes: int) -> float:
        zenith = ephemeris(sunny.index + pd.Timedelta(minutes=minutes), lat, lon)["zenith"].to_numpy()
        return float((sunny["ghi"] - sunny["dhi"] - sunny["dni"] * np.cos(np.radians(zenith))).abs().mean())

    as_defined, half_an_hour_earlier = misfit(30), misfit(0)
    if half_an_hour_earlier > as_defined / 2:
        return "start"
    warn(
        f"{path}: its irradiance fits the sun of 30 minutes earlier than the EPW format says (GHI, DHI and DNI agree "
        f"to {half_an_hour_earlier:.0f} W/m2 rather than {as_defined:.0f}), so the sun is taken at that time."
    )
    return "centre"
