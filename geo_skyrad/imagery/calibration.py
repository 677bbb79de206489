"""That what a reader hands back is albedo, whatever its library calls it."""

from collections.abc import Callable
from importlib.metadata import version

import numpy as np

from geo_skyrad.imagery.problems import UnusableFile

# Satpy's names for albedo, the newer first: where both exist, `reflectance` may be divided by the sun's height.
SATPY_NAMES = ("unnormalized_reflectance", "reflectance")
IMPOSSIBLE_ALBEDO = 3
EVERY_COUNT = np.arange(2**16, dtype=np.float32)
# Air alone reflects 2% of red light. Nothing sunlit is this dark in a visible band.
DARKEST_VISIBLE = 0.005

_SATURATION = (0.3, IMPOSSIBLE_ALBEDO)  # the sensors saturate near an albedo of 1.2
_BRIGHTEST_CELL = 1.6
_STRAY_SHARE = 0.05


def albedo_of_counts(calibrate: Callable[[str], np.ndarray], top_count: int) -> np.ndarray:
    """`calibrate(name)` gives percent for every count; for an unknown name, Satpy gives the counts back."""
    for name in SATPY_NAMES:
        albedo = np.asarray(calibrate(name), np.float32).clip(0) / 100
        if np.array_equal(albedo[:top_count], EVERY_COUNT[:top_count] / 100):
            continue
        if not (brightest := albedo[: top_count + 1].max()) > albedo[: top_count + 1].min():
            raise UnusableFile("its header holds no calibration; download it again")
        if not _SATURATION[0] < brightest < _SATURATION[1]:
            raise _not_albedo(f"makes its brightest count an albedo of {brightest:.3g}, where about 1 is right")
        albedo[top_count + 1 :] = np.nan
        return albedo
    raise _not_albedo("does not calibrate its counts")


def per_unit(unit: object) -> int:
    """How many of a reader's `unit` make an albedo of 1."""
    if (count := {"%": 100, "percent": 100, "1": 1, "": 1}.get(str(unit).strip().lower())) is None:
        raise UnusableFile(f"its values are in {unit}, not the albedo that its name promises; get the original file")
    return count


def check_range(albedo: np.ndarray, reflectivity: np.ndarray, visible: bool) -> None:
    """A scene's cells, from any reader. Counts, percent or a twice-scaled fraction would all make a plausible map."""
    lit = np.isfinite(reflectivity)
    strays = np.count_nonzero(lit & ((albedo > _BRIGHTEST_CELL) | (albedo < -DARKEST_VISIBLE)))
    if strays > _STRAY_SHARE * lit.sum() or (visible and np.nanmax(reflectivity) < 2 * DARKEST_VISIBLE):
        raise UnusableFile(
            f"its albedo by day runs from {albedo[lit].min():.3g} to {albedo[lit].max():.3g}, and that of a real scene "
            "from about 0.02 to 1; it is blank or in another unit, so get the original file"
        )


def _not_albedo(fault: str) -> UnusableFile:
    return UnusableFile(
        f"Satpy {version('satpy')} {fault}; download it again or, if all files fail, install Satpy 0.60"
    )
