"""Which way a scanner's channels look, found from where the scans put the sun."""

from dataclasses import replace
from itertools import product

import numpy as np

from geo_skyrad.errors import InputError, warn
from geo_skyrad.scans.records import Scans
from geo_skyrad.sky.geometry import TREGENZA_COUNTS

NEAR_THE_SUN = 30  # degrees: neighbouring patches are 12 apart, and the shutter darkens the nearest
_SUNNY_CONTRAST = 4  # brightest patch over the median: a sunless sky stays below it
_HIGHEST_SUN = 20  # degrees of zenith angle: with a higher sun all azimuths look alike


def _channel_orders() -> list[np.ndarray]:
    """For each way that the rings may be swept, the channel that looks at each Tregenza patch."""
    orders = []
    for from_south, turn, return_sweep in product((True, False), (1, -1), ("from the end", "from the start", None)):
        patches = []
        for ring, count in enumerate(TREGENZA_COUNTS):
            steps = np.arange(count)
            if ring % 2 and return_sweep:
                steps = steps[::-1] if return_sweep == "from the end" else -steps
            patches.append(sum(TREGENZA_COUNTS[:ring]) + (from_south * count // 2 + turn * steps) % count)
        orders.append(np.argsort(np.concatenate(patches)))
    return orders


def sun_offset(scans: Scans) -> np.ndarray:
    """Degrees from each scan's brightest patch to the sun, and NaN where no patch stands out."""
    values = np.nan_to_num(scans.values)
    offset = scans.scattering_angle()[np.arange(len(scans)), values.argmax(axis=1)]
    typical = np.median(values, axis=1)
    return np.where((typical > 0) & (values.max(axis=1) > _SUNNY_CONTRAST * typical), offset, np.nan)


def oriented(scans: Scans, source: str) -> Scans:
    """One instrument's scans, reordered from its channels to the patches so that brightness best follows the sun."""
    telling = scans[_shows_azimuth(scans)]
    if not len(telling):
        warn(
            f"{source}: no scan shows the sun clearly enough to tell which way channel 1 looks. South is assumed; "
            "add scans of a clear day to settle it."
        )
    sunward = np.exp(-3 * np.radians(telling.scattering_angle()))
    brightness = np.fmax(telling.values, 0) / np.nanmax(telling.values, axis=1, keepdims=True)
    best = max(_channel_orders(), key=lambda order: np.vdot(brightness[:, order], sunward))
    return replace(scans, values=scans.values[:, best])


def check_orientation(scans: Scans, source: str) -> None:
    offset = sun_offset(scans[_shows_azimuth(scans)])
    astray = int((offset > NEAR_THE_SUN).sum())
    if astray > len(offset) / 2:
        raise InputError(
            f"{source}: in {astray} of {len(offset)} sunny scans the brightest patch is over {NEAR_THE_SUN}° from the "
            "sun. Check the clock and the scanner's alignment. In a plain table the values run from the horizon up "
            "and clockwise from north, and the sun's azimuth is clockwise from north."
        )


def _shows_azimuth(scans: Scans) -> np.ndarray:
    return np.isfinite(sun_offset(scans)) & (scans.sun_zenith > _HIGHEST_SUN) & (scans.sun_zenith < 90)
