"""An output folder that changes from one whole run to the next."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from geo_skyrad.atomic import write_text
from geo_skyrad.errors import InputError

RECORD = "run.json"
_STAGE, _LOCK, _OWNED = ".staging", ".lock", ".outputs"


def write_record(folder: Path, record: dict[str, Any]) -> None:
    write_text(folder / RECORD, json.dumps(record, indent=1, ensure_ascii=False) + "\n")


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """Yield an empty folder to write a run into. If the block succeeds, its files move to `out`.

    What an earlier run wrote and this one did not is removed, so that no stale month lies among fresh ones. Files
    that the user put there stay. run.json arrives last: a folder that has one is complete.
    """
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out} is a file. Give a folder.")
    out.mkdir(parents=True, exist_ok=True)
    stage, lock = out / _STAGE, FileLock(out / _LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"Another run is writing to {out}. Wait for it, or give another --out.") from None
    try:
        shutil.rmtree(stage, ignore_errors=True)  # a killed run's
        stage.mkdir()
        yield stage
        _publish(stage, out)
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        lock.release()


def _publish(stage: Path, out: Path) -> None:
    fresh = {path.relative_to(stage).as_posix() for path in stage.rglob("*") if path.is_file()}
    earlier = set((out / _OWNED).read_text("utf-8").splitlines()) if (out / _OWNED).is_file() else set()
    # Both lists are kept until the end, so that a run which is killed here still owns its files.
    write_text(out / _OWNED, "\n".join(sorted(fresh | earlier)))
    (out / RECORD).unlink(missing_ok=True)
    for name in earlier - fresh:
        if (out / name).resolve().is_relative_to(out.resolve()):
            (out / name).unlink(missing_ok=True)
            with suppress(OSError):
                (out / name).parent.rmdir()  # only if empty
    for name in sorted(fresh, key=lambda name: name == RECORD):
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        # QGIS keeps a raster's statistics beside it, and would apply the old ones to the new map.
        (out / f"{name}.aux.xml").unlink(missing_ok=True)
        (stage / name).replace(out / name)
    write_text(out / _OWNED, "\n".join(sorted(fresh)))
