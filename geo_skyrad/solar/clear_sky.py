"""Clear-sky global irradiance (Ineichen and Perez 2002), from pvlib."""

import numpy as np
import pvlib

from geo_skyrad.compiled import compiled
from geo_skyrad.solar.lookup import NODES, nearest_node

_AIRMASS = pvlib.atmosphere.get_relative_airmass(np.degrees(np.arccos(NODES))).astype(np.float32)


def clear_sky_ghi(up: np.ndarray, turbidity: np.ndarray, altitude: np.ndarray, dni_extra: np.ndarray) -> np.ndarray:
    """GHI in W/m² from cos Zs (day, step, place), Linke turbidity (day, 1, place), and altitude in metres.

    The model is scale · cos Zs · exp(−depth · airmass). pvlib gives scale and depth, which change by the day; only
    the exponential is worked out for every step.
    """
    overhead_airmass = pvlib.atmosphere.get_absolute_airmass(1.0, pvlib.atmosphere.alt2pres(altitude))
    airmasses = np.stack([0 * overhead_airmass, overhead_airmass])[:, None, None]
    scale, overhead = pvlib.clearsky.ineichen(0.0, airmasses, turbidity, altitude, dni_extra)["ghi"].astype(np.float32)
    ghi = _along_path(np.log(overhead / scale), up, _AIRMASS)
    np.exp(ghi, out=ghi)
    _project(ghi, scale, up)
    return ghi


@compiled
def _along_path(depth: np.ndarray, up: np.ndarray, airmass: np.ndarray) -> np.ndarray:
    path = np.empty_like(up)
    for day in range(up.shape[0]):
        for step in range(up.shape[1]):
            for place in range(up.shape[2]):
                path[day, step, place] = depth[day, 0, place] * airmass[nearest_node(up[day, step, place])]
    return path


@compiled
def _project(transmitted: np.ndarray, scale: np.ndarray, up: np.ndarray) -> None:
    for day in range(up.shape[0]):
        for step in range(up.shape[1]):
            for place in range(up.shape[2]):
                transmitted[day, step, place] *= scale[day, 0, place] * max(up[day, step, place], np.float32(0))
