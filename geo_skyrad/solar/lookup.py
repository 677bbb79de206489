"""Smooth functions of one variable as tables, so that pvlib's models run at the speed that a nation needs."""

from collections.abc import Callable

import numpy as np

from geo_skyrad.compiled import compiled


class Lookup:
    """`function` interpolated linearly from `low` to `high`, and held at its end values beyond. NaN stays NaN."""

    def __init__(self, function: Callable[[np.ndarray], np.ndarray], low: float, high: float, step: float) -> None:
        nodes = np.linspace(low, high, round((high - low) / step) + 1)
        values = np.asarray(function(nodes), np.float32)
        self._table = np.column_stack([values, np.diff(values, append=values[-1])])
        self._low, self._per_unit = np.float32(low), np.float32(1 / step)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        flat = np.ascontiguousarray(x, np.float32).ravel()
        return _interpolate(flat, self._table, self._low, self._per_unit).reshape(x.shape)


@compiled
def _interpolate(x: np.ndarray, table: np.ndarray, low: np.float32, per_unit: np.float32) -> np.ndarray:
    result = np.empty_like(x)
    zero, last = np.float32(0), np.float32(len(table) - 1)
    for i in range(len(x)):
        place = (x[i] - low) * per_unit
        place = place if place > zero else zero
        place = place if place < last else last
        node = np.uint32(place)
        result[i] = table[node, 0] + (place - np.float32(node)) * table[node, 1] + x[i] * zero
    return result
