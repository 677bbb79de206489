"""Simulated months of views."""

import numpy as np

SLOTS = np.arange(8, 17) * 60.0
CELLS = 200


def views(random, level=0.12, clear_share=0.6, thinnest=0.1):
    """(day, slot, cell) of a month, with 2% noise."""
    shape = 30, len(SLOTS), CELLS
    index = np.where(random.random(shape) < clear_share, 0, random.uniform(thinnest, 1, shape))
    return ((level + (0.8 - level) * index) * random.normal(1, 0.02, shape)).astype(np.float32)
