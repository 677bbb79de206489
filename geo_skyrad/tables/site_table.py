"""One site's time series, in the form that every format is read into."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from geo_skyrad.errors import InputError

IRRADIANCE = ("ghi", "dhi", "dni")
STEPS_TO_CENTRE = {"start": 0.5, "centre": 0.0, "end": -0.5}


@dataclass(frozen=True)
class SiteTable:
    """`values` is indexed by the input's own stamps: sorted, unique, and in one fixed offset.

    It has whichever of `reflectivity`, `ghi`, `dhi`, `dni` (W/m2), `albedo` and `temp_air` (°C)
    the file has, with NaN for missing values. Each row covers `step` around its entry in `centres`.
    `lat` and `lon` are None unless the file states them.
    """

    values: pd.DataFrame
    centres: pd.DatetimeIndex
    step: pd.Timedelta
    lat: float | None = None
    lon: float | None = None


def site_table(
    values: pd.DataFrame, step: pd.Timedelta, stamp: str, lat: float | None = None, lon: float | None = None
) -> SiteTable:
    values = values.rename_axis("time")
    return SiteTable(values, pd.DatetimeIndex(values.index + STEPS_TO_CENTRE[stamp] * step), step, lat, lon)


def in_time_order(path: Path, values: pd.DataFrame, lines: Sequence[str]) -> pd.DataFrame:
    """Sort the rows and keep a repeated one once. Two different values for one time are refused."""
    if values.index.is_unique:
        return values.sort_index()
    by_time = values.groupby(level=0)
    conflicts = (by_time.max() > by_time.min()).any(axis="columns")
    if conflicts.any():
        time = conflicts.idxmax()
        rows = np.flatnonzero(values.index == time)
        raise InputError(
            f"{path}: {lines[rows[0]]} and {lines[rows[-1]]} give different values for {time.isoformat()}. "
            "Keep one row per time and one site per file, and write times on the 24-hour clock."
        )
    return by_time.first()


def usual_step(path: Path, values: pd.DataFrame) -> pd.Timedelta:
    """The commonest spacing of the rows. Irradiance must keep to it, or its energy would be miscounted."""
    if len(values) < 2:
        raise InputError(f"{path} has only one time, so its step is unknown. Give a series of at least two rows.")
    gaps = values.index.to_series().diff().dropna()
    if gaps.median() >= pd.Timedelta("50s"):
        gaps = gaps.dt.round("min")  # a logger's stamps may wander by seconds
    step = gaps.mode().iloc[0]
    has_irradiance = values.columns.isin(IRRADIANCE).any()
    if step > pd.Timedelta(hours=1 if has_irradiance else 3):
        raise InputError(
            f"{path}: its rows are {step / pd.Timedelta(hours=1):g} hours apart, too far to follow the sun. "
            "Give hourly or finer values; for monthly means use the tilt command."
        )
    if has_irradiance and (early := gaps < 0.75 * step).mean() > 0.002:
        raise InputError(
            f"{path}: its step is {step.total_seconds() / 60:g} minutes, but shorter at {early.idxmax().isoformat()}. "
            "Average the table to one step, or split it where the step changes."
        )
    return step
