"""The light screening that `site` gives to measured irradiance: only what cannot be true is left out."""

import numpy as np
import pandas as pd

from geo_skyrad.errors import InputError, warn
from geo_skyrad.solar.position import HIGH_SUN, sun_at, sun_from_earth
from geo_skyrad.stations.clock import clock_errors, warn_of_clock
from geo_skyrad.tables import SiteTable

_MOST_EXTRATERRESTRIAL = 1412  # W/m2, at perihelion
_MOST_AT_NIGHT = 0.05  # of all the energy; sensors' offsets stay below it, a wrong zone or place does not
_DAYS_TO_JUDGE_A_CLOCK = 3
_DARK = 2  # W/m2
_STORM_PROOF_SUN = np.sin(np.radians(35))
_SUNNY = 0.65  # of the extraterrestrial: there is then a beam
_DULLEST_PEAK = 0.45  # of the same; ten days anywhere have a brighter moment
_HOURS_TO_JUDGE_A_UNIT = 100


def plausible_values(table: SiteTable, lat: float, lon: float, name: str) -> pd.DataFrame:
    """The table by interval centre, with nights dark and impossible values missing."""
    values = table.values.set_axis(table.centres).reindex(columns=["ghi", "dhi", "dni", "albedo", "temp_air"])
    edges = [table.centres + table.step * share for share in (-0.5, 0.5)]
    up = np.max([sun_at(sun_from_earth(edge), lat, np.array([lon])).up[:, 0] for edge in edges], axis=0).clip(min=0)
    light = values["ghi"].clip(lower=0)
    impossible = (light > 1.5 * _MOST_EXTRATERRESTRIAL * up**1.2 + 100) | (values["ghi"] < -50)  # BSRN's limit
    if not light[up > 0].sum() > 0 or light[(up == 0) & impossible].sum() > _MOST_AT_NIGHT * light.sum():
        raise InputError(
            f"{name}: its sunlight does not fall in the daytime at {lat:g}, {lon:g}. "
            "Check the position, and the zone of its times (--utc-offset)."
        )
    if (dropped := impossible & (up > 0)).any():
        warn(
            f"{name}: {dropped.sum()} values of ghi, from {dropped.idxmax().isoformat()}, are impossible and left out."
        )
    if len(lateness := clock_errors(values["ghi"], table.step, lat, lon)) >= _DAYS_TO_JUDGE_A_CLOCK:
        warn_of_clock(name, lateness.median(), table.step, "That moves light between east and west")

    hours = table.step / pd.Timedelta(hours=1)
    # Darkness is believed for an hour under a high sun, and for three under a low one.
    doubt = hours * np.select([up > _STORM_PROOF_SUN, up > HIGH_SUN], [1, 1 / 3])
    ghi = _without_dead_runs(light.mask(impossible).where(up > 0, 0), doubt, up, name)
    clearness = ghi / (_MOST_EXTRATERRESTRIAL * np.where(up > HIGH_SUN, up, np.nan))
    if clearness.count() * hours >= _HOURS_TO_JUDGE_A_UNIT and clearness.quantile(0.99) < _DULLEST_PEAK:
        warn(
            f"{name}: ghi never comes near a clear sky's. Check the sensor, or if it is not in W/m2, "
            "say so in the header, such as 'ghi (Wh/m2)'."
        )
    return values.assign(
        ghi=ghi,
        dhi=_without_dead_runs(values["dhi"], doubt * (ghi >= _DARK), up, name),
        dni=_without_dead_runs(values["dni"], hours * (clearness > _SUNNY), up, name),
    )


def _without_dead_runs(values: pd.Series, doubt: np.ndarray | pd.Series, up: np.ndarray, name: str) -> pd.Series:
    """Blank each run of darkness whose rows' `doubt` adds up to 1: a dead sensor, or a gap written as zeros."""
    dark = values < _DARK
    dead = dark & (up > 0) & ((dark * doubt).groupby((values >= _DARK).cumsum()).transform("sum") >= 1)
    if dead.any():
        warn(
            f"{name}: {dead.sum()} values of {values.name}, from {dead.idxmax().isoformat()}, stay near zero in full "
            "daylight, and are taken as missing."
        )
    return values.mask(dead)
