"""The screening of measured irradiance, for `site`, `validate` and `calibrate`.

It uses the measurements and the sun's position, never the satellite estimate.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pvlib

from geo_skyrad.readings import Reading
from geo_skyrad.solar.atmosphere import altitude_on
from geo_skyrad.solar.limits import EXTREMELY_RARE_DHI, EXTREMELY_RARE_GHI
from geo_skyrad.solar.position import sun_at, sun_from_earth
from geo_skyrad.stations.clock import clock_errors
from geo_skyrad.stations.cloudless import cloudless_evidence
from geo_skyrad.stations.components import RING_CORRECTION, exceeds_global, misses_the_sun, wrong_component
from geo_skyrad.stations.shading import is_shaded
from geo_skyrad.stations.stuck import DARK, doubt_of_darkness, is_stuck
from geo_skyrad.tables import SiteTable

REASONS = {
    "missing": "the row has no value",
    "stuck": "the same value, or darkness in full daylight, for an hour or more",
    "interpolated": "a straight line for an hour or more: a gap that someone filled",
    "drawn": "most of the record is straight lines, so it was drawn, or interpolated over several hours",
    "daily_total": "the day's energy is under 3% of that above the atmosphere, or more than clear air lets through",
    "limits": "outside the physical limits for the sun's height, or a sudden zero in full daylight",
    "unconfirmed": "DHI and DNI fit each other but do not add up to it, so either it is wrong or both of them are",
    "clock": "dawn and dusk are recorded at the wrong time: a wrong zone, stamp or clock",
    "night_offset": "that day's readings in the dark are more than 10 W/m2 from zero",
    "shaded": "the sun is hidden at this time of day even on sunny days",
    "unshaded": "diffuse equals a clear sky's global: the shade ring or tracker is off the sun",
    "off_sun": "no direct light under a clear sky: the pyrheliometer is off the sun, or dead",
    "cloudless": "it shows no cloud on any day although GHI does, as if from a clear-sky model",
    "closure": "the components do not close: DHI + DNI cos Z is far from GHI",
    "above_global": "this part of the light exceeds the global",
    "ghi_dropped": "the global value beside it was dropped",
}
# Such values cannot be compared with a satellite's, but are the best account of the light that reached the site.
USABLE_AT_SITE = ("drawn", "unconfirmed", "clock", "night_offset", "shaded")
_CLOCK_TOLERANCE = 20  # minutes
_NIGHT_TOLERANCE = 10  # W/m2
_LARGEST_OFFSET = 100  # W/m2; more is daylight, or a code for a missing value
_STRAIGHT = 0.15  # W/m2
_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True)
class Measurements:
    """A screened series. The frames are indexed by interval centres, night included.

    `flags` has `ghi` and, if measured, `dhi` and `dni`. Each holds a key of `REASONS`, or "" for a sound value.
    `values` has the sound values in W/m2, and NaN for the others. `corrected` also has those that are
    `USABLE_AT_SITE`, less the night's offset, and has GHI for a DHI that is a little above it.
    `sky` is `sky_geometry`. `clock_errors` has the minutes by which each day is recorded late.
    """

    values: pd.DataFrame
    corrected: pd.DataFrame
    flags: pd.DataFrame
    sky: pd.DataFrame
    step: pd.Timedelta
    clock_errors: pd.Series
    reading: Reading | None


def screen(series: SiteTable, lat: float, lon: float) -> Measurements:
    """Flag the faulty values of `series`, which must have `ghi`. A value carries the first reason that is found."""
    raw, step = series.values.filter(["ghi", "dhi", "dni"]).set_axis(series.centres), series.step
    sky = sky_geometry(series.centres, step, lat, lon)
    errors = clock_errors(raw["ghi"], step, lat, lon)
    flags = pd.DataFrame("", raw.index, raw.columns, dtype=object).mask(raw.isna(), "missing")
    sound = raw.copy()

    def flag(name: str, reason: str, found: pd.Series) -> None:
        """A faulty value is hidden from the later tests, so that it does not sway their days and weeks."""
        flags.loc[found & (flags[name] == ""), name] = reason
        if reason not in USABLE_AT_SITE:
            sound[name] = sound[name].mask(found)

    ghi = raw["ghi"]
    flag("ghi", "stuck", _for_long(lambda span: _is_stuck(ghi, sky, step, span), ghi, sky, DARK))
    on_a_line = _for_long(lambda span: _is_interpolated(ghi, step, span), ghi, sky, _STRAIGHT)
    is_drawn = on_a_line[ghi.notna() & (sky["elevation"] > 5)].mean() > 0.5
    flag("ghi", "interpolated", on_a_line & (not is_drawn))
    wrong_clock = _has_wrong_clock(sound["ghi"], sky, errors)
    # With a wrong clock the sun is not where the tests take it to be. They allow for an hour, which is 15 degrees.
    highest = np.sin(np.radians((sky["highest"] + 15 * wrong_clock.astype(int)).clip(upper=90)))
    most = {
        "ghi": EXTREMELY_RARE_GHI.at(highest, sky["extraterrestrial"]),
        "dhi": EXTREMELY_RARE_DHI.at(highest, sky["extraterrestrial"]),
        "dni": sky["extraterrestrial"],
    }
    offsets = sound.mask(wrong_clock, axis="index").apply(_night_offset, sky=sky)
    sound -= offsets.fillna(0)
    altitude = altitude_on(np.array([lat]), np.array([lon])).item()
    for_total = sound["ghi"].fillna(ghi.where(ghi < DARK)).clip(0, most["ghi"])
    flag("ghi", "daily_total", _has_impossible_total(for_total, sky, altitude))
    flag("ghi", "limits", ~sound["ghi"].between(-_NIGHT_TOLERANCE, most["ghi"]) | _is_dropout(sound["ghi"], sky))

    parts = raw.columns.drop("ghi")
    for name in parts:
        flag(name, "ghi_dropped", sound["ghi"].isna())
    if "dhi" in raw:
        flag("dhi", "unshaded", misses_the_sun(sound["ghi"] - sound["dhi"], sound["ghi"], sky, step))
    if "dni" in raw:
        flag("dni", "off_sun", misses_the_sun(sound["dni"] * sky["up"], sound["ghi"], sky, step))
    for name in parts:
        flag(name, "stuck", _is_part_stuck(sound[name], sky, step))
        flag(name, "limits", ~sound[name].between(-_NIGHT_TOLERANCE, most[name]))
    on_level = sound[parts].mul(pd.DataFrame({"dhi": 1, "dni": sky["up"]})[parts]).sum(axis="columns", skipna=False)
    if len(parts) and cloudless_evidence(on_level, sky) and not cloudless_evidence(sound["ghi"], sky):
        for name in parts:
            flag(name, "cloudless", sound[name].notna())
    if len(parts) == 2:
        wrong = wrong_component(sound.mask(wrong_clock, axis="index"), sky)
        for name in parts:
            flag(name, "closure", wrong.isin([name, "ghi"]))
        flag("ghi", "unconfirmed", wrong == "ghi")
    if "dhi" in raw:
        # A little above GHI, DHI still shows that the sun is hidden, which a model would not know.
        capped = sound["ghi"].where(sound["dhi"].notna() & ~exceeds_global(sound["dhi"], sound["ghi"], RING_CORRECTION))
        flag("dhi", "above_global", exceeds_global(sound["dhi"], sound["ghi"], 0.1))
        sound["dhi"] = sound["dhi"].fillna(capped)
    if "dni" in raw:
        flag("dni", "above_global", exceeds_global(sound["dni"] * sky["up"], sound["ghi"], 0.1) & ~wrong_clock)

    flag("ghi", "drawn", on_a_line & is_drawn)
    flag("ghi", "clock", wrong_clock)
    for name in raw:
        flag(name, "night_offset", offsets[name].notna())
    flag("ghi", "shaded", is_shaded(sound["ghi"].where(flags["ghi"] == "") / sky["clear_sky"], sky, step))
    for name in parts:
        flags.loc[(flags["ghi"] != "") & (flags[name] == ""), name] = "ghi_dropped"
    return Measurements(raw.where(flags == ""), sound, flags, sky, step, errors, series.reading)


def sky_geometry(centres: pd.DatetimeIndex, step: pd.Timedelta, lat: float, lon: float) -> pd.DataFrame:
    """For each interval: the solar `day` and `solar_time`, the sun's `elevation` at the centre and its `highest`,
    the mean of cos Z as `up`, the normal `extraterrestrial` irradiance, and Haurwitz's `clear_sky` GHI."""
    directions = np.stack([sun_from_earth(centres + share * step) for share in (-0.5, 0, 0.5)], axis=1)
    sun, (east, _, overhead) = sun_at(directions, lat, np.array([lon])), directions[:, 1]
    zenith, simpson = sun.zenith[..., 0].astype(float), [1, 4, 1]
    clear_sky = [pvlib.clearsky.haurwitz(pd.Series(angles))["ghi"] for angles in zenith]
    return pd.DataFrame(
        {
            "day": (centres.tz_convert(None) + pd.Timedelta(hours=(lon + 180) % 360 / 15 - 12)).normalize(),
            "solar_time": (12 + (lon - np.degrees(np.arctan2(east, overhead))) / 15) % 24,
            "elevation": 90 - zenith[1],
            "highest": 90 - zenith.min(axis=0),
            "up": np.average(sun.up[..., 0].clip(min=0), axis=0, weights=simpson),
            "extraterrestrial": pvlib.irradiance.get_extra_radiation(centres.day_of_year.to_numpy()),
            "clear_sky": np.average(clear_sky, axis=0, weights=simpson),
        },
        index=centres,
    )


def _has_wrong_clock(ghi: pd.Series, sky: pd.DataFrame, errors: pd.Series) -> pd.Series:
    """One day's estimate is noisy, so a week's median decides, unless the day is plainly lit at night."""
    in_the_dark = ghi.where(sky["highest"] < -3) > _LARGEST_OFFSET
    wrong = in_the_dark.groupby(sky["day"]).transform("sum") >= 2
    if errors.empty:
        return wrong
    weekly = errors.rolling(7, center=True, min_periods=min(4, len(errors))).median()
    return wrong | (weekly.reindex(ghi.index, method="nearest").abs() > _CLOCK_TOLERANCE)


def _night_offset(values: pd.Series, sky: pd.DataFrame) -> pd.Series:
    """The day's median reading in the dark, on days when a quarter of those readings are far from zero."""
    dark = values.where((sky["highest"] < -3) & (values.abs() <= _LARGEST_OFFSET))
    is_off = dark.abs().groupby(sky["day"]).quantile(0.75) > _NIGHT_TOLERANCE
    return sky["day"].map(dark.groupby(sky["day"]).median().where(is_off))


def _for_long(test: Callable[[pd.Timedelta], pd.Series], ghi: pd.Series, sky: pd.DataFrame, finest: float) -> pd.Series:
    """`test` over an hour, or over four where sound values would fail it.

    They do if they are rounded to more than `finest` W/m2, or are hourly values that were spread over finer rows.
    """
    found, daytime = test(_HOUR), ghi.notna() & (sky["elevation"] > 5)
    is_coarse = ghi[daytime].drop_duplicates().sort_values().diff().min() > finest
    return test(4 * _HOUR) if is_coarse or found[daytime].mean() > 0.5 else found


def _is_stuck(ghi: pd.Series, sky: pd.DataFrame, step: pd.Timedelta, span: pd.Timedelta) -> pd.Series:
    # A small steady reading with the sun down is the sensor's offset.
    telling = (ghi > _LARGEST_OFFSET) | (sky["elevation"] > 5)
    return is_stuck(ghi, doubt_of_darkness(sky["up"].to_numpy(), step), np.where(telling, min(1 / 3, step / span), 0))


def _is_part_stuck(values: pd.Series, sky: pd.DataFrame, step: pd.Timedelta) -> pd.Series:
    """A clear sky's DHI and DNI hardly change around noon, so they get eight hours. Under cloud, DNI is dark."""
    when_dark = doubt_of_darkness(sky["up"].to_numpy(), step) if values.name == "dhi" else 0
    return is_stuck(values, when_dark, np.where(sky["elevation"] > 5, step / (8 * _HOUR), 0))


def _is_interpolated(values: pd.Series, step: pd.Timedelta, span: pd.Timedelta) -> pd.Series:
    """Over quarter hours even a clear sky curves by far more than values are rounded."""
    lag = int(np.ceil(span / 4 / step))
    rise = values.diff(lag)
    straight = (rise.diff(lag).abs() < _STRAIGHT) & (rise.abs() > 3)
    line_ends = straight.rolling(2 * lag + 1).sum() == 2 * lag + 1
    return line_ends[::-1].rolling(4 * lag + 1, min_periods=1).max()[::-1] == 1


def _is_dropout(ghi: pd.Series, sky: pd.DataFrame) -> pd.Series:
    """A tropical storm can black out a high sun, but gradually; a logger's dropout is sudden."""
    dark = (ghi < 1) & (sky["elevation"] > 20)
    return dark & (ghi.mask(dark).ffill() > 100) & (ghi.mask(dark).bfill() > 100)


def _has_impossible_total(ghi: pd.Series, sky: pd.DataFrame, altitude: float) -> pd.Series:
    """A covered or dead sensor, or a wrong unit or sensitivity. A fragment of a day is not judged."""
    clearest = 1 - 0.15 * pvlib.atmosphere.alt2pres(altitude) / 101325
    above_atmosphere = (sky["extraterrestrial"] * sky["up"]).where(sky["elevation"] > 5)
    day = pd.DataFrame({"ghi": ghi, "top": above_atmosphere, "time": sky["solar_time"]}).dropna().groupby(sky["day"])
    clearness = (day["ghi"].sum() / day["top"].sum())[day["time"].max() - day["time"].min() >= 5]
    # A sensor that reads too high shows it only on sunny days, but is as wrong on the cloudy ones between.
    clearness = clearness.reindex(sky["day"].unique())
    reads_high = (clearness > clearest).rolling("15D", center=True).sum() >= 3
    return sky["day"].isin(clearness.index[(clearness < 0.03) | (clearness > clearest) | reads_high])
