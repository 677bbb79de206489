"""A logger's clock error, from when it sees dawn and dusk."""

import numpy as np
import pandas as pd
import pvlib

from geo_skyrad.errors import warn

_LIT = 5.0  # W/m2 above the sensor's dark reading
_EDGE_DOUBT = 0.25  # hours by which ordinary weather moves the first and last light
_HOUR = pd.Timedelta(hours=1)


def clock_errors(ghi: pd.Series, step: pd.Timedelta, lat: float, lon: float) -> pd.Series:
    """Minutes by which the middle of each recorded day falls after solar noon, indexed by that middle.

    Dawn and dusk show under any cloud and behind any hill, whereas the peak of the day moves with
    afternoon storms. Days whose light lasts too long or too short to be a day are not listed.
    `ghi` is indexed by interval centres.
    """
    ghi = ghi.dropna()
    if ghi.empty:
        return pd.Series(index=ghi.index, dtype=float)
    hours = ((ghi.index - pd.Timestamp(0, tz="UTC")) / _HOUR).to_numpy()
    light = (ghi - np.clip(ghi.quantile(0.03), -50, 50)).to_numpy()
    lit = light > _LIT
    joined = lit[:-1] & lit[1:] & (np.diff(hours) <= 3)
    first = np.flatnonzero(lit & ~np.r_[False, joined])
    last = np.flatnonzero(lit & ~np.r_[joined, False])
    first, last = first[last > first], last[last > first]
    width = step / _HOUR
    dawn = hours[first] + width * (0.5 - _lit_share(light[first], light[first + 1]))
    dusk = hours[last] - width * (0.5 - _lit_share(light[last], light[last - 1]))
    middle = (dawn + dusk) / 2
    times = pd.DatetimeIndex(pd.to_datetime(middle, unit="h", utc=True)).tz_convert(ghi.index.tz)
    declination = pvlib.solarposition.declination_spencer71(times.day_of_year.to_numpy())
    day_length = 24 / np.pi * np.arccos(np.clip(-np.tan(np.radians(lat)) * np.tan(declination), -1, 1))
    solar_time = middle + lon / 15 + pvlib.solarposition.equation_of_time_spencer71(times.day_of_year.to_numpy()) / 60
    late, shortfall = solar_time % 24 - 12, day_length - (dusk - dawn)
    # A dark evening shortens the day at one end, whereas a clock moves both: believe only what both ends show.
    shown_by_both = np.maximum(np.abs(late) - np.abs(shortfall) / 2, 0)
    errors = pd.Series(60 * np.sign(late) * np.minimum(np.abs(late), shown_by_both + _EDGE_DOUBT), index=times)
    return errors[np.abs(shortfall) < 1.75]


def warn_of_clock(name: str, error: float, step: pd.Timedelta, consequence: str) -> None:
    """`error` is the record's usual one, in minutes. Half a step's worth points to the stamps, not the clock."""
    half_step = step / pd.Timedelta(minutes=2)
    if abs(error) > min(20, max(6, 0.7 * half_step)):
        remedy = "the time zone (--utc-offset), the logger's clock and the longitude"
        if abs(abs(error) - half_step) < 0.4 * half_step:
            remedy = f"--stamp: the times seem to mark a point half a step {'later' if error > 0 else 'earlier'}"
        warn(
            f"{name}: daylight is recorded {abs(error):.0f} minutes {'late' if error > 0 else 'early'}. "
            f"{consequence}. Check {remedy}."
        )


def _lit_share(edge: np.ndarray, inner: np.ndarray) -> np.ndarray:
    """The share of the day's first or last interval that had light, if light grows linearly.

    Energy then grows with the square of time, which places dawn well inside even an hourly mean.
    """
    return np.minimum(np.sqrt(edge) / (np.sqrt(edge + inner) - np.sqrt(edge)), 1)
