"""Clear-sky global irradiance (Ineichen and Perez 2002), from pvlib."""

import numpy as np
import pvlib

from geo_skyrad.solar.lookup import Lookup

_airmass = Lookup(lambda up: pvlib.atmosphere.get_relative_airmass(np.degrees(np.arccos(up))), 0, 1, 1 / 2048)


def clear_sky_ghi(up: np.ndarray, turbidity: np.ndarray, altitude: np.ndarray, dni_extra: np.ndarray) -> np.ndarray:
    """GHI in W/m² for the cosine of the sun's zenith angle, Linke turbidity, and altitude in metres.

    The model is scale · cos Zs · exp(−depth · airmass). pvlib gives scale and depth, which change by the day; only
    the exponential is worked out for every step.
    """
    overhead_airmass = pvlib.atmosphere.get_absolute_airmass(1.0, pvlib.atmosphere.alt2pres(altitude))
    scale, overhead = (
        pvlib.clearsky.ineichen(0.0, airmass, turbidity, altitude, dni_extra)["ghi"].astype(np.float32)
        for airmass in (0.0, overhead_airmass)
    )
    ghi = _airmass(up)
    ghi *= np.log(overhead / scale)
    np.exp(ghi, out=ghi)
    ghi *= scale
    ghi *= np.maximum(up, 0)
    return ghi
