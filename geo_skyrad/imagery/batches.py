"""Reading many slots: each month's check first, downloads ahead of decoding, and no year of refusals."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import groupby

from geo_skyrad.archive import Rejection, TileCheck
from geo_skyrad.errors import warn
from geo_skyrad.imagery.checks import Checks, Due, run_check
from geo_skyrad.imagery.plan import Plan
from geo_skyrad.imagery.problems import first_of
from geo_skyrad.imagery.scenes import Outcome, read_slot, try_fetching
from geo_skyrad.imagery.slots import Slot
from geo_skyrad.parallel import in_threads, run_tasks, worker_count

Results = Generator[tuple[Slot, Outcome], None, None]

_TILES_AHEAD = 8
_MAX_SLOTS_PER_BATCH = 16
_MAX_CELLS_PER_BATCH = 8_000_000
_MAX_UNDELIVERED_PER_BATCH = 3
_MAX_SPOILT_IN_A_ROW = 6


class SlotReader:
    """`record` is told of each new check. `untried` are the slots that were given up because all others failed."""

    def __init__(
        self,
        plan: Plan,
        checks: Checks,
        record: Callable[[TileCheck], None],
        workers: int | None,
        scheduler: str | None,
    ) -> None:
        self.slots, self.checks, self.record = plan.slots, checks, record
        self.workers, self.scheduler = workers, scheduler
        self.untried: list[Slot] = []
        self._months = self._by_month(sorted(plan.slots + plan.for_checks, key=lambda slot: slot.time))

    def read(self) -> Results:
        """After a run of spoilt slots, go on only if one of a sample from all the rest is sound."""
        remaining, is_sampled = list(self.slots), False
        while remaining:
            done = yield from self._until_many_fail(remaining, is_sampled)
            remaining, is_sampled = remaining[done:], True
            sample = remaining[:: -max(math.isqrt(len(remaining)), 1)][::-1]
            tried, any_usable = set(), False
            with closing(self._outcomes(sample)) as outcomes:
                for slot, outcome in outcomes:
                    yield slot, outcome
                    tried.add(slot.time)
                    if any_usable := outcome.is_whole or (outcome.scene is not None and not outcome.is_spoilt):
                        break
            remaining = [slot for slot in remaining if slot.time not in tried]
            if not any_usable:
                self.untried = remaining
                return

    def _until_many_fail(self, slots: list[Slot], is_sampled: bool) -> Generator[tuple[Slot, Outcome], None, int]:
        """Returns how many were read. A run of failures that `is_sampled` already is read to its end."""
        failures: list[list[Rejection]] = []
        with closing(self._outcomes(slots)) as outcomes:
            for done, (slot, outcome) in enumerate(outcomes, 1):
                yield slot, outcome
                if outcome.scene and not outcome.is_spoilt:
                    failures, is_sampled = [], False
                elif outcome.is_spoilt and not is_sampled:
                    failures.append(outcome.rejected)
                    if len(failures) == _MAX_SPOILT_IN_A_ROW:
                        cause = first_of([rejection for rejected in failures for rejection in rejected], 1)
                        warn(f"{len(failures)} slots in a row have bad files. {cause}")
                        if slot.files[0].remote and len(slots) - done > 3 * _MAX_SPOILT_IN_A_ROW:
                            return done
        return len(slots)

    def _outcomes(self, slots: Sequence[Slot]) -> Results:
        """Months are checked just before they are read, one for each worker at a time."""
        count = worker_count(self.workers)
        months = iter(self._by_month(slots).items())
        while True:
            ready: list[Slot] = []
            due: list[Due] = []
            for month, its_slots in months:
                ready += its_slots
                due += self.checks.due(self._months[month])
                if len(due) >= count:
                    break
            if not ready:
                return
            if due:
                for _, check in run_tasks(run_check, due, workers=self.workers, scheduler=self.scheduler):
                    self._note([check] if check else [])
            batches = _batches([self.checks.applied(slot) for slot in ready], count)
            with closing(run_tasks(read_batch, batches, workers=self.workers, scheduler=self.scheduler)) as results:
                for batch, outcomes in results:
                    for slot, outcome in zip(batch, outcomes, strict=True):
                        self._note(self.checks.unchecked(slot.time, outcome.tiles_of))
                        yield slot, outcome

    def _by_month(self, slots: Sequence[Slot]) -> dict[str, list[Slot]]:
        return {month: list(group) for month, group in groupby(slots, lambda slot: self.checks.month_of(slot.time))}

    def _note(self, checks: list[TileCheck]) -> None:
        for check in checks:
            self.checks.add(check)
            self.record(check)


def read_batch(slots: list[Slot]) -> list[Outcome]:
    """The tiles of later slots arrive while those of earlier ones are decoded."""
    ahead = [[tile for tile in slot.first_tiles if tile.remote] for slot in slots]
    access = slots[0].reading.access
    arrivals = in_threads(lambda tile: try_fetching(tile, access), (t for tiles in ahead for t in tiles), _TILES_AHEAD)
    outcomes: list[Outcome] = []
    for slot, tiles in zip(slots, ahead, strict=True):
        if sum(outcome.undelivered for outcome in outcomes) >= _MAX_UNDELIVERED_PER_BATCH:
            outcomes.append(Outcome(undelivered=True))
        else:
            outcomes.append(read_slot(replace(slot, fetched=dict(zip(tiles, arrivals, strict=False)))))
    return outcomes


def _batches(slots: list[Slot], workers: int) -> Iterator[list[Slot]]:
    """Only remote tiles are worth batching. Batches start small to show a fault soon, and end small to share work."""
    height, width = slots[0].reading.grid.shape
    largest = min(_MAX_SLOTS_PER_BATCH, math.ceil(_MAX_CELLS_PER_BATCH / (height * width)))
    done = 0
    for has_tiles, group in groupby(slots, lambda slot: any(tile.remote for tile in slot.first_tiles)):
        alike = deque(group)
        while alike:
            size = min(largest, max(done // workers, 3), math.ceil(len(alike) / workers)) if has_tiles else 1
            yield [alike.popleft() for _ in range(size)]
            done += size
