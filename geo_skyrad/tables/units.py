"""From the unit that a header states to the one that the package computes in."""

import re
from collections.abc import Mapping

import pandas as pd

from geo_skyrad.errors import InputError, warn
from geo_skyrad.spelling import key
from geo_skyrad.tables.site_table import IRRADIANCE, SPARE

_THAI_UNITS = {
    "กิโล": "k",
    "เมกะ": "m",
    "เมกกะ": "m",
    "วัตต์": "w",
    "จูล": "j",
    "ชั่วโมง": "h",
    "ตารางเมตร": "m2",
    "ตรม": "m2",
    "เมตร": "m",
    "องศา": "",
    "วินาที": "s",
    "เซลเซียส": "c",
    "ต่อ": "",
}
_WORDS = {"kilo": "k", "watts?": "w", "met(er|re)s?": "m", "sqm": "m2", "hours?|hr": "h", "sec(ond)?": "s"}
_WORDS |= {"celsius": "c", "fahrenheit": "f", "kelvin": "k"}
_WATTS = {"": 1.0, "wm2": 1.0, "kwm2": 1e3}
_JOULES = {"jm2": 1.0, "kjm2": 1e3, "mjm2": 1e6, "jcm2": 1e4, "whm2": 3600.0, "kwhm2": 3.6e6}
_SHARES = {"": (1.0, 0.0), "01": (1.0, 0.0), "1": (1.0, 0.0), "fraction": (1.0, 0.0), "percent": (0.01, 0.0)}
_SPEEDS = {
    1: ("", "ms", "ms1", "mps"),
    1 / 3.6: ("kmh", "kph"),
    0.44704: ("mph",),
    0.51444: ("kn", "kt", "kts", "knots"),
}
# Each is (factor, addend).
_LINEAR = {
    "reflectivity": _SHARES,
    "albedo": _SHARES,
    "temp_air": {"": (1.0, 0.0), "c": (1.0, 0.0), "k": (1.0, -273.15), "f": (5 / 9, -160 / 9)},
    "wind_speed": {unit: (factor, 0.0) for factor, units in _SPEEDS.items() for unit in units},
}
STANDARD_UNITS = dict.fromkeys(IRRADIANCE, "W/m2") | dict.fromkeys(("reflectivity", "albedo"), "0-1")
STANDARD_UNITS |= {"temp_air": "°C", "wind_speed": "m/s"}
_EXAMPLES = {"temp_air": "°C, °F or K", "wind_speed": "m/s, km/h, mph or knots"}


def unit_key(unit: str) -> str:
    """One spelling for W/m², W m-2, watts per sq.m and วัตต์/ตร.ม."""
    text = key(unit.replace("%", "percent"))
    for thai, symbol in _THAI_UNITS.items():
        text = text.replace(thai, symbol)
    for word, symbol in _WORDS.items():
        text = re.sub(word, symbol, text)
    return re.sub(r"per(?!cent)|deg(rees?)?|unitless|dimensionless|^(units?|none|na)$|(avg|mean|tot)$", "", text)


def in_standard_units(values: pd.DataFrame, units: Mapping[str, str], step: pd.Timedelta, place: str) -> pd.DataFrame:
    """Energy per step becomes mean power."""
    factors = _WATTS | {name: joules / step.total_seconds() for name, joules in _JOULES.items()}
    irradiance = {name: (factor, 0.0) for name, factor in factors.items()}
    converted = {}
    for name in values:
        unit, known = units.get(name, ""), irradiance if name in IRRADIANCE else _LINEAR[name]
        if unit_key(unit) in known:
            factor, addend = known[unit_key(unit)]
            converted[name] = values[name] * factor + addend
            continue
        examples = "W/m2 or kW/m2, or Wh/m2, kWh/m2 or MJ/m2 per step" if name in IRRADIANCE else "0-1 or %"
        message = (
            f"{place}: the unit {unit!r} of column {name} is not known. Give it in {_EXAMPLES.get(name, examples)}, "
            f'in the heading or as --column "{name}=#N ({STANDARD_UNITS[name]})".'
        )
        if name not in SPARE:
            raise InputError(message)
        warn(f"{message} Until then the column is not used.")
    return pd.DataFrame(converted)
