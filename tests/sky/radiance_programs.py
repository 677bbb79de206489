"""Skies from Radiance, which shares no code with ours."""

import subprocess
from pathlib import Path

import numpy as np
import pyradiance

HOME = Path(pyradiance.__file__).parent


def run(program, *arguments, feed=None):
    command = [HOME / "bin" / program, *map(str, arguments)]
    return subprocess.run(command, input=feed, capture_output=True, text=True, check=True).stdout


def describe(program, sun_zenith, sun_azimuth, *options):
    return run(program, "-ang", 90 - sun_zenith, sun_azimuth - 180, *options)


def brightness(description, zenith, azimuth):
    """Evaluate the description's own function file in the given directions."""
    _, function, file, _, _, *numbers = description.split("brightfunc skyfunc")[1].split()
    constants = "".join(f"A{i}:{number};" for i, number in enumerate(numbers, 1))
    z, a = np.radians(zenith), np.radians(azimuth)
    rays = "".join(
        f"{x} {y} {up}\n" for x, y, up in zip(np.sin(z) * np.sin(a), np.sin(z) * np.cos(a), np.cos(z), strict=True)
    )
    library = ["-f", HOME / "lib" / "rayinit.cal", "-f", HOME / "lib" / file]
    output = run("rcalc", *library, "-e", f"{constants}Dx=$1;Dy=$2;Dz=$3;$1={function}", feed=rays)
    return np.array(output.split(), dtype=float)
