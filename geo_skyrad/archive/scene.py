"""A scene on its way into the archive, and how two partial ones make a fuller one."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from geo_skyrad.archive.ledger import SceneRecord


@dataclass(frozen=True)
class Scene:
    """`gaps` are the empty cells that another file could fill, if there are any.

    `precedence` is given if the slot was read in order to mend a stored scene: it says whose cells are the better.
    """

    record: SceneRecord
    reflectivity: np.ndarray
    gaps: np.ndarray | None = None
    precedence: Literal["stored", "new"] | None = None

    @property
    def is_whole(self) -> bool:
        return not self.record.missing and self.gaps is None


def joined(first: Scene, second: Scene, region: tuple[slice, slice]) -> Scene:
    """`first`, with its empty cells taken from `second`. Only gaps within `region` leave the result partial."""
    empty = np.isnan(first.reflectivity)
    names = first.record.files
    if np.isfinite(second.reflectivity[empty]).any():
        names = tuple(sorted({*names, *second.record.files}))
    reflectivity = np.where(empty, second.reflectivity, first.reflectivity)
    gaps = np.zeros_like(empty) if first.gaps is None or second.gaps is None else first.gaps & second.gaps
    missing = tuple(sorted(set(first.record.missing) & set(second.record.missing) - {0}))
    if not missing and gaps[region].any():
        missing = (0,)
    tried = {*(first.record.tried or ()), *(second.record.tried or ())} if missing or gaps.any() else set()
    record = replace(first.record, files=names, missing=missing, tried=tuple(sorted(tried)))
    return Scene(record, reflectivity, gaps if gaps.any() else None)
