"""Ordinary roofs and facades, as means of their faces."""

import numpy as np
import pandas as pd

DIRECTIONS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_FACES = {"lean-to": (0,), "gable": (0, 4), "hip": (0, 2, 4, 6)}  # eighths of a turn from the front; equal in area


def roof_planes(pitch: float) -> list[tuple[float, float]]:
    """Eight roof faces, then four walls."""
    return [(pitch, 45.0 * turn) for turn in range(8)] + [(90.0, 90.0 * turn) for turn in range(4)]


def roof_table(pitch: float, energy: np.ndarray, optimum: np.ndarray) -> pd.DataFrame:
    """A row per place and roof, indexed by place, from `energy` (place, plane) on the `roof_planes`."""
    roofs = [
        (roof, DIRECTIONS[front], pitch, 45.0 * front, [(front + turn) % 8 for turn in faces])
        for roof, faces in _FACES.items()
        for front in range(8)
    ]
    roofs += [("facade", DIRECTIONS[2 * wall], 90.0, 90.0 * wall, [8 + wall]) for wall in range(4)]
    gti = np.column_stack([energy[:, faces].mean(axis=1) for *_, faces in roofs])
    kinds = pd.DataFrame([roof[:4] for roof in roofs], columns=["roof", "direction", "tilt", "azimuth"])
    table = pd.concat([kinds] * len(energy)).set_axis(np.repeat(np.arange(len(energy)), len(roofs)))
    return table.assign(gti=gti.ravel(), loss_percent=100 * (1 - gti / optimum[:, None]).ravel())
