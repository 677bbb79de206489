"""From cloud index to global irradiance, and from that to its diffuse and direct parts.

Arrays are float32 (day, step, place), with `dni_extra` by day. `up` is cos Zs. NaN stays NaN.
"""

import numpy as np
import pvlib

from geo_skyrad.compiled import compiled
from geo_skyrad.solar.lookup import NODES, nearest_node

# Both as in pvlib: below 87 degrees all light counts as diffuse, and clearness is taken at a sun no lower than this.
_LOWEST_BEAM = np.float32(np.cos(np.radians(87)))
_LOWEST_CLEARNESS_SUN = np.float32(0.065)
_ZERO = np.float32(0)


@compiled
def heliosat(cloud_index: np.ndarray) -> np.ndarray:
    """Clear-sky index k(n) = GHI / clear-sky GHI (Rigollier et al. 2004).

    1.2 below n = −0.2; 1 − n up to 0.8; (31 − 55n + 25n²) / 15 up to 1.1; then 0.05.
    """
    index = cloud_index.ravel()
    k = np.empty_like(index)
    for i in range(len(index)):
        n = np.float32(-0.2) if index[i] < np.float32(-0.2) else index[i]
        n = np.float32(1.1) if n > np.float32(1.1) else n
        # The parabola is the line plus a square that starts at 0.8.
        bend = n - np.float32(0.8) if n > np.float32(0.8) else _ZERO
        k[i] = np.float32(1) - n + np.float32(5 / 3) * bend * bend
    return k.reshape(cloud_index.shape)


def _erbs_fraction(clearness: np.ndarray) -> np.ndarray:
    ghi = np.maximum(clearness, 1e-9) * pvlib.irradiance.get_extra_radiation(1)
    return (pvlib.irradiance.erbs(ghi, 0.0, 1)["dhi"] / ghi).astype(np.float32)


_DIFFUSE_FRACTION = _erbs_fraction(NODES)


def split(ghi: np.ndarray, up: np.ndarray, dni_extra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """DHI and DNI by Erbs et al. (1982), such that GHI = DHI + DNI · cos Zs."""
    return close(ghi, _diffuse(ghi, up, dni_extra, _DIFFUSE_FRACTION), up, dni_extra)


@compiled
def _diffuse(ghi: np.ndarray, up: np.ndarray, dni_extra: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    dhi = np.empty_like(ghi)
    for day in range(len(ghi)):
        total, height, diffuse, extra = ghi[day].ravel(), up[day].ravel(), dhi[day].ravel(), dni_extra[day, 0, 0]
        for i in range(len(total)):
            diffuse[i] = total[i] * fraction[nearest_node(total[i] / (extra * max(height[i], _LOWEST_CLEARNESS_SUN)))]
    return dhi


@compiled
def close(ghi: np.ndarray, dhi: np.ndarray, up: np.ndarray, dni_extra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """DHI and DNI that add up to `ghi`, as near to `dhi` as a DNI from zero to `dni_extra` allows. Overwrites `dhi`."""
    dni = np.empty_like(ghi)
    for day in range(len(ghi)):
        total, height, diffuse, direct = ghi[day].ravel(), up[day].ravel(), dhi[day].ravel(), dni[day].ravel()
        extra = dni_extra[day, 0, 0]
        for i in range(len(total)):
            beam = (total[i] - diffuse[i]) / height[i]
            beam = beam if beam < extra else extra
            beam = beam if (beam > _ZERO) & (height[i] > _LOWEST_BEAM) else _ZERO
            direct[i] = beam + total[i] * _ZERO  # missing stays missing
            rest = total[i] - beam * height[i]
            diffuse[i] = _ZERO if rest < _ZERO else rest
    return dhi, dni
