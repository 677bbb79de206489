"""From cloud index to global irradiance and its beam. `up` is cos Zs, irradiance is in W/m², and NaN stays NaN."""

import math

import numpy as np

from geo_skyrad.compiled import elementwise

_LOWEST_BEAM = math.cos(math.radians(87))  # as in pvlib: with a lower sun, all light counts as diffuse


@elementwise
def heliosat(n: float) -> float:
    """The clear-sky index k = GHI / clear-sky GHI, from the cloud index (Rigollier et al. 2004)."""
    if n < -0.2:
        return 1.2
    if n <= 0.8:
        return 1 - n
    if n > 1.1:
        return 0.05
    return (31 - 55 * n + 25 * n**2) * (1 / 15)


@elementwise
def beam_index(k: float) -> float:
    """DNI / clear-sky DNI = (k − 0.38 (1 − k))^2.5, from the clear-sky index up to 1. It is 0 below k = 0.275.

    The form and its constants are those of DMI's specMAGIC, which has no limit at k = 1.
    """
    if k > 1:
        return 1
    base = np.float32(k - 0.38 * (1 - k))
    return 0 if base < 0 else base * base * np.sqrt(base)


def close(ghi: np.ndarray, dni: np.ndarray, up: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """DHI and DNI such that GHI = DHI + DNI cos Zs and neither is negative, with DNI as near to `dni` as may be."""
    dni = _possible_beam(ghi, dni, up)
    return _diffuse(ghi, dni, up), dni


@elementwise
def _possible_beam(ghi: float, dni: float, up: float) -> float:
    most = ghi / up
    if up > _LOWEST_BEAM and dni > 0 and most > 0:
        return dni if dni < most else most
    return ghi - ghi  # zero, or missing with it


@elementwise
def _diffuse(ghi: float, dni: float, up: float) -> float:
    rest = ghi - dni * up
    return np.float32(0) if rest < 0 else rest  # type: ignore[return-value]
