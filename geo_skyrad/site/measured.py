"""Measured irradiance in the form that the chain gives, so that all which follows is shared."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geo_skyrad.clouds.index import sky_type
from geo_skyrad.errors import InputError
from geo_skyrad.places.grid import Grid
from geo_skyrad.solar import irradiance
from geo_skyrad.solar.filling import carry
from geo_skyrad.solar.position import HIGH_SUN, Sun, sun_at
from geo_skyrad.solar.separation import separate
from geo_skyrad.tables import SiteTable
from geo_skyrad.weather.climate import Climate, air_fields
from geo_skyrad.weather.method import Method
from geo_skyrad.weather.point import SERIES_COLUMNS, PointEstimate, PointMonth, steps_table
from geo_skyrad.weather.sunlight import Days, Weather
from geo_skyrad.weather.timeline import MINUTE, Month, Timeline

_SITE_DEGREES = 0.005  # the ground whose height the site takes


def measured_point(table: SiteTable, lat: float, lon: float, method: Method, name: str, albedo: float) -> PointEstimate:
    """Its steps are the centres of a `screened` table's intervals, over whole months. `albedo` fills in its gaps."""
    step = table.step / MINUTE
    if 1440 % step:
        raise InputError(f"{name}: its step of {step:g} minutes does not divide a day. Average it to 10, 15 or 60.")
    columns = ["ghi", "dhi", "dni", "albedo", "temp_air", "wind_speed"]
    values = table.values.set_axis(table.centres).reindex(columns=columns)
    values["albedo"] = values["albedo"].where(values["albedo"].between(0, 1)).fillna(albedo)
    timeline = Timeline.of(table.centres, table.centres, table.utc_offset(lat, lon), np.ones(len(values), bool))
    phase = pd.Series(np.concatenate([month.minutes for month in timeline.months]) % step).round(3).mode()[0]
    minutes = np.arange(phase, 1440, step, dtype=np.float32)
    grid = Grid.cell_around(lat, lon, _SITE_DEGREES)
    climate = Climate(grid, method, air_fields(method, grid, timeline.wanted_days))
    months, tables = [], []
    for month in timeline.months:
        times = month.steps(minutes)
        rows = values.reindex(times, method="nearest", tolerance=table.step * 0.499)
        rows["albedo"] = rows["albedo"].fillna(albedo)
        sun = sun_at(month.sun_direction(minutes), lat, np.array([lon]))
        days = _days(rows, month, minutes, sun, climate, lon)
        tables.append(steps_table(days, times).assign(albedo=rows["albedo"]))
        # The few hours that a zone moves over the record's ends are no month of their own.
        stub = month in (timeline.months[0], timeline.months[-1]) and len(month.scenes) < len(minutes)
        if not stub or days.usable.any() or len(values) < 2 * len(minutes):
            months.append(PointMonth(month.period, _whole_days_only(days, rows)))
    steps = pd.concat(tables)
    return PointEstimate(steps[SERIES_COLUMNS], steps.drop(columns=SERIES_COLUMNS), months, "measured", None, False)


def _days(rows: pd.DataFrame, month: Month, minutes: np.ndarray, sun: Sun, climate: Climate, lon: float) -> Days:
    """The cloud index is 1 − GHI / clear-sky GHI, and is carried across gaps as it is between images."""
    columns = rows.reindex(columns=["ghi", "dhi", "dni", "temp_air", "wind_speed"])
    ghi, dhi, dni, *measured = (values.to_numpy(np.float32).reshape(sun.up.shape) for _, values in columns.items())
    usual = climate.warmth_and_wind(month.days, minutes)
    temp_air, wind_speed = (np.where(np.isnan(own), other, own) for own, other in zip(measured, usual, strict=True))
    air = climate.on(month.days)
    clear, clear_beam = air.clear_sky(sun)
    own = 1 - ghi / np.maximum(clear, 1)
    views = np.where(sun.up > HIGH_SUN, own, np.nan).reshape(-1, 1)
    day_starts = np.arange(len(month.days) + 1) * len(minutes)
    carried, _, usable = carry(np.stack([views, views]), np.tile(minutes, len(month.days)), day_starts, minutes, sun.up)
    index = np.where(np.isnan(carried[0]), own, carried[0])

    observed = ~np.isnan(ghi)
    modelled = separate(rows["ghi"], sun.zenith.ravel().astype(float), clear.ravel(), lon, 1440 / len(minutes))
    k = irradiance.heliosat(index)
    ghi = np.where(observed, ghi, k * clear)
    # DHI is believed first, then DNI, then the split of GHI. A gap is filled as one between images is.
    beam = np.where(ghi >= dni * sun.up, dni, modelled.reshape(ghi.shape))
    beam = np.where(observed, beam, irradiance.beam_index(k) * clear_beam)
    with np.errstate(divide="ignore", invalid="ignore"):
        beam = np.where(observed & (dhi >= 0), (ghi - dhi) / sun.up, beam)
    steps = Weather(
        sun, air, index, sky_type(index), ghi, *irradiance.close(ghi, np.minimum(beam, air.dni_extra), sun.up)
    )
    return Days(steps, minutes, 24 / len(minutes), observed, usable, views, sky_type(views), temp_air, wind_speed)


def _whole_days_only(days: Days, rows: pd.DataFrame) -> Days:
    """The series shows every measurement, but half a day must not count as a day's energy."""
    weather, whole = days.weather, days.usable[:, None]
    ghi, dhi, dni = (np.where(whole, part, np.float32(np.nan)) for part in (weather.ghi, weather.dhi, weather.dni))
    light = np.nan_to_num(ghi.ravel())
    albedo = np.array([np.average(rows["albedo"], weights=light)]) if light.any() else None
    whole_weather = replace(weather, ghi=ghi, dhi=dhi, dni=dni)
    return replace(days, weather=whole_weather, albedo=albedo)
