"""From cloud index to global irradiance, and from that to its diffuse and direct parts."""

import numpy as np
import pvlib

from geo_skyrad.compiled import compiled
from geo_skyrad.solar.lookup import Lookup

LOWEST_BEAM = np.float32(np.cos(np.radians(87)))  # below this sun, as in pvlib, all light counts as diffuse
_LOWEST_CLEARNESS_SUN = np.float32(0.065)


def heliosat(cloud_index: np.ndarray) -> np.ndarray:
    """Clear-sky index k(n) = GHI / clear-sky GHI (Rigollier et al. 2004).

    1.2 below n = −0.2; 1 − n up to 0.8; (31 − 55n + 25n²) / 15 up to 1.1; then 0.05.
    """
    n = np.clip(cloud_index, -0.2, 1.1)
    # The parabola is the line plus a square that starts at 0.8.
    bend = np.maximum(n - 0.8, 0)
    return 1 - n + 5 / 3 * bend * bend


def _erbs_fraction(clearness: np.ndarray) -> np.ndarray:
    ghi = np.maximum(clearness, 1e-9) * pvlib.irradiance.get_extra_radiation(1)
    return pvlib.irradiance.erbs(ghi, 0.0, 1)["dhi"] / ghi


_diffuse_fraction = Lookup(_erbs_fraction, 0, 1, 0.001)


def split(ghi: np.ndarray, up: np.ndarray, dni_extra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """DHI and DNI by Erbs et al. (1982), such that GHI = DHI + DNI · cos Zs. `up` is cos Zs."""
    diffuse = _diffuse_fraction(ghi / (dni_extra * np.maximum(up, _LOWEST_CLEARNESS_SUN)))
    diffuse *= ghi
    return close(ghi, diffuse, up, dni_extra)


def close(ghi: np.ndarray, dhi: np.ndarray, up: np.ndarray, dni_extra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """DHI and DNI that add up to `ghi`, as near to `dhi` as a DNI from zero to `dni_extra` allows."""
    parts = (np.ascontiguousarray(np.broadcast_to(part, ghi.shape), np.float32) for part in (ghi, dhi, up, dni_extra))
    diffuse, direct = _close(*(part.ravel() for part in parts))
    return diffuse.reshape(ghi.shape), direct.reshape(ghi.shape)


@compiled
def _close(ghi: np.ndarray, dhi: np.ndarray, up: np.ndarray, dni_extra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    diffuse, direct = np.empty_like(ghi), np.empty_like(ghi)
    zero = np.float32(0)
    for i in range(len(ghi)):
        dni = (ghi[i] - dhi[i]) / up[i]
        dni = dni if dni < dni_extra[i] else dni_extra[i]
        dni = dni if (dni > zero) & (up[i] > LOWEST_BEAM) else zero
        direct[i] = dni + (ghi[i] + dhi[i]) * zero  # missing stays missing
        rest = ghi[i] - direct[i] * up[i]
        diffuse[i] = zero if rest < zero else rest
    return diffuse, direct
