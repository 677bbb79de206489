"""`--from`, `--to` and `--every`: which slots are wanted."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import pandas as pd

from geo_skyrad.errors import InputError
from geo_skyrad.options import Cadence, Day

_DAY_SECONDS = 86400
_BUDDHIST_ERA_OFFSET = 543
_UNIT_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": _DAY_SECONDS}


@dataclass(frozen=True)
class Period:
    """From `first` up to but not including `stop`, in seconds since 1970, on multiples of `step`. None is no limit."""

    first: int | None = None
    stop: int | None = None
    step: int | None = None

    @classmethod
    def parse(cls, start: Day | None, end: Day | None, every: Cadence | None, utc_offset: float) -> "Period":
        """`start` and `end` are local years, months or days, and both are included."""
        shift = round(utc_offset * 3600)
        first = None if start is None else int(_span("--from", start).start_time.timestamp()) - shift
        stop = None if end is None else int((_span("--to", end) + 1).start_time.timestamp()) - shift
        if first is not None and stop is not None and first >= stop:
            raise InputError(f"--from {start} is after --to {end}. Swap them.")
        return cls(first, stop, None if every is None else _seconds(every))

    def overlaps(self, first: int, stop: int) -> bool:
        return (self.first is None or stop > self.first) and (self.stop is None or first < self.stop)

    def covers(self, time: int) -> bool:
        return self.overlaps(time, time + 1)

    def on_step(self, time: int) -> bool:
        return self.step is None or time % self.step == 0


def _span(option: str, day: Day) -> pd.Period:
    text = f"{day:%Y-%m-%d}" if isinstance(day, date) else str(day).strip()
    if match := re.fullmatch(r"(\d{4})(?:-(\d\d?))?(?:-(\d\d?))?", text):
        year, *rest = (int(part) for part in match.groups() if part)
        if year > 2500:
            raise InputError(f"{option} {text} looks like a Buddhist-era year. Give {year - _BUDDHIST_ERA_OFFSET}.")
        try:
            return pd.Period(date(year, *[*rest, 1, 1][:2]), "YMD"[len(rest)])
        except ValueError:
            pass
    raise InputError(f"{option} {text} is not a month or a day. Write it as 2024-03 or 2024-03-15.")


def _seconds(every: Cadence) -> int:
    if isinstance(every, timedelta):
        seconds = round(every.total_seconds())
    else:
        match = re.fullmatch(r"(\d+(?:\.\d+)?) ?(s|m|min|h|d)", str(every).strip().lower())
        seconds = round(float(match[1]) * _UNIT_SECONDS[match[2]]) if match else 0
    if seconds <= 0 or _DAY_SECONDS % seconds:
        raise InputError(f"--every {every} is not a step that divides a day. Give one such as 10min, 30min or 1h.")
    return seconds


def local_month(time: int, utc_offset: float) -> str:
    return f"{datetime.fromtimestamp(time + utc_offset * 3600, UTC):%Y-%m}"
