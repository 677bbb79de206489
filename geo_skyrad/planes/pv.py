"""Expected yield of a fixed PV array, by pvlib's models."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
import pvlib

from geo_skyrad.errors import InputError

THAI_DAYTIME_AIR = 30.0  # °C
_RANGES = {
    "tilt": (-90, 90),
    "temp_air": (-40, 55),
    "wind_speed": (0, 20),
    "temp_coefficient": (-1, 0),
    "losses": (0, 90),
    "inverter_efficiency": (50, 100),
}
_LEAST_PERCENT = {"losses": 1, "temp_coefficient": 0.05}  # smaller, it was meant as a fraction, as pvlib takes it


@dataclass(frozen=True)
class PVSystem:
    """An open rack of crystalline modules on the meridian."""

    tilt: float | None = None  # degrees toward the equator; None is each period's optimum
    temp_air: float | None = None  # °C while the sun shines; None is the input's own, or else THAI_DAYTIME_AIR
    wind_speed: float = 1.0  # m/s at the modules
    temp_coefficient: float = -0.35  # % of power per °C
    losses: float = 14.0  # %: soiling, mismatch, wiring and downtime, as in PVWatts
    inverter_efficiency: float = 96.0  # %

    @classmethod
    def from_options(cls, options: Mapping[str, float] | None) -> "PVSystem":
        for name, value in (options or {}).items():
            if name not in _RANGES:
                choices = ", ".join(field.name for field in fields(cls))
                raise InputError(f"--pv {name} is not an assumption of the PV model. Choose from {choices}.")
            low, high = _RANGES[name]
            if not low <= value <= high:
                raise InputError(f"--pv {name}={value:g} is out of range. Give a value from {low} to {high}.")
            if 0 < abs(value) < _LEAST_PERCENT.get(name, 0):
                raise InputError(f"--pv {name}={value:g} looks like a fraction. Give it in percent: {100 * value:g}.")
        return cls(**(options or {}))


def pv_yield(
    system: PVSystem, through_glass: np.ndarray, working_irradiance: np.ndarray, temp_air: np.ndarray | float
) -> np.ndarray:
    """AC energy in kWh/kWp, from the kWh/m² that pass the glass: PVWatts (Dobos 2014) with Faiman's (2008) heat.

    Power is linear in cell temperature, and that in irradiance. So one evaluation serves a whole period, at its
    `working_irradiance` (the mean W/m² on the plane, weighted by itself) and its air temperature weighted alike.
    """
    temp_cell = pvlib.temperature.faiman(working_irradiance, temp_air, system.wind_speed)
    direct_current = pvlib.pvsystem.pvwatts_dc(through_glass * 1000, temp_cell, 1, system.temp_coefficient / 100)
    return direct_current * (1 - system.losses / 100) * system.inverter_efficiency / 100
