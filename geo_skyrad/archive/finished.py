"""What an ingest need not read again."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np

from geo_skyrad.archive.chunks import Window
from geo_skyrad.archive.ledger import Ledger, SceneRecord
from geo_skyrad.places.grid import Grid

Review = Callable[[SceneRecord, np.ndarray | None], SceneRecord]


def finished_slots(folder: Path, grid: Grid, review: Review = lambda record, _: record) -> Mapping[int, SceneRecord]:
    """Dark slots and sound scenes, by time.

    A scene is verified when its time is first looked up. So a run repairs what it is asked for, and reads no more of
    the archive than that. `review` may correct the record of a dark slot, or of a scene that was taken for whole.
    """
    return _FinishedSlots(Ledger.open(folder), Window(folder, grid), review)


class _FinishedSlots(Mapping[int, SceneRecord]):
    def __init__(self, ledger: Ledger, whole_scene: Window, review: Review) -> None:
        self._ledger, self._whole_scene, self._review = ledger, whole_scene, review
        self._verified: dict[int, SceneRecord | None] = {}

    def __getitem__(self, time: int) -> SceneRecord:
        if time not in self._verified:
            self._verified[time] = self._verify(time)
        if (record := self._verified[time]) is None:
            raise KeyError(time)
        return record

    def _verify(self, time: int) -> SceneRecord | None:
        self._ledger.recall([time])
        if (entry := self._ledger.scenes.get(time)) is None:
            return self._review(SceneRecord(time, time), None) if time in self._ledger.dark else None
        if entry.record.missing:
            return entry.record if self._whole_scene.is_sound(entry.number, entry.checksum) else None
        (reflectivity,), damaged = self._whole_scene.read([(entry.number, entry.checksum)])
        return None if damaged else self._review(entry.record, reflectivity)

    def __iter__(self) -> Iterator[int]:
        ledger = Ledger.whole(self._ledger.folder)
        return (time for time in sorted({*ledger.scenes, *ledger.dark}) if time in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)
