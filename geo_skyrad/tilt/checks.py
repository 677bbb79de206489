"""Whether twelve monthly means of daily radiation can be true at a latitude."""

from dataclasses import dataclass

import numpy as np

from geo_skyrad.planes.monthly import ERBS_RANGE, extraterrestrial
from geo_skyrad.tables.words import MONTH_NAMES

MEGAJOULES = {"MJ": 1.0, "kWh": 3.6}

# Monthly clearness: the darkest coasts stay above the first, and cloudless high deserts below the second.
_POSSIBLE = (0.1, 0.85)
# Only deserts pass Erbs's upper limit, and there the neighbouring months are nearly as clear.
_LARGEST_JUMP = 0.15


@dataclass(frozen=True)
class Verdict:
    ghi: np.ndarray  # the values, with NaN for a month that must not be used
    notes: list[str]  # for each month: why it is not used, or why to doubt it
    message: str  # all of that in one sentence or a few; "" if nothing is wrong


def check_months(values: np.ndarray, lat: float, unit: str) -> Verdict:
    """Judge `values`, in `unit` per m2 and day, by their share of the radiation above the atmosphere."""
    top = extraterrestrial(lat) / MEGAJOULES[unit]
    clearness = values / top
    if wrong_unit := _wrong_unit(clearness, unit):
        return Verdict(np.full(12, np.nan), [wrong_unit] * 12, f"{wrong_unit}. The row is not computed.")
    lone_peak = clearness - np.fmax(np.roll(clearness, 1), np.roll(clearness, -1)) > _LARGEST_JUMP
    possible = (clearness >= _POSSIBLE[0]) & (clearness <= np.where(lone_peak, ERBS_RANGE[1], _POSSIBLE[1]))
    doubtful = possible & ((clearness < ERBS_RANGE[0]) | (clearness > ERBS_RANGE[1]))
    notes = [""] * 12
    for month in np.flatnonzero(~possible | doubtful):
        name, value, share = MONTH_NAMES[month][1], values[month], clearness[month]
        if np.isnan(value):
            notes[month] = f"{name} is missing"
        elif doubtful[month]:
            notes[month] = f"{name} ({value:g}) has a clearness of {share:.2f}, outside Erbs's range of 0.3 to 0.8"
        else:
            notes[month] = (
                f"{name} ({value:g}) cannot be true: it is {share:.0%} of the {top[month]:.2f} {unit}/m2/day "
                "that reach the top of the atmosphere"
            )
    message = "; ".join(filter(None, notes))
    if not possible.all():
        message += ". The row gets no yearly advice until that is corrected."
    elif message:
        message += ". The diffuse share, and so the tilt, is less certain there."
    return Verdict(np.where(possible, values, np.nan), notes, message)


def _wrong_unit(clearness: np.ndarray, unit: str) -> str:
    if np.isfinite(clearness).sum() < 3:
        return ""
    typical = np.nanmedian(clearness)
    other = next(name for name in MEGAJOULES if name != unit)
    if not 0.22 <= typical <= 1 and 0.25 <= typical * MEGAJOULES[other] / MEGAJOULES[unit] <= _POSSIBLE[1]:
        return f"the numbers look like {other}/m2/day, not {unit}: if they are, give --unit {other}"
    if typical > 1:
        return (
            f"the numbers are too large for {unit}/m2/day: give --unit kWh/m2/month or MJ/m2/month if they are "
            "monthly totals, or else --unit W/m2 or Wh/m2/day"
        )
    return ""
