"""The list of what an archive holds and what it refused. Replacing this one file commits a change."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from geo_skyrad.atomic import write_text
from geo_skyrad.errors import InputError

FILE_NAME = "ledger.json"


@dataclass(frozen=True)
class SceneRecord:
    """Times are seconds since 1970, UTC. `missing` numbers the segments that a later run may yet bring."""

    time: int
    scan_time: int
    files: tuple[str, ...] = ()
    missing: tuple[int, ...] = ()

    def improves_on(self, stored: "SceneRecord") -> bool:
        return bool(set(stored.missing) - set(self.missing))


@dataclass(frozen=True)
class Rejection:
    """`time` is the slot that the file belongs to, if known: completing that slot clears the rejection."""

    file: str
    reason: str
    time: int | None = None


@dataclass
class Ledger:
    """A scene's place in `scenes` is the number of its chunk. `dark` are slots that were read and had no daylight."""

    scenes: list[SceneRecord] = field(default_factory=list)
    rejected: list[Rejection] = field(default_factory=list)
    dark: list[int] = field(default_factory=list)

    @classmethod
    def load(cls, folder: Path) -> "Ledger":
        path = folder / FILE_NAME
        try:
            content = json.loads(path.read_bytes())
            scenes = [
                SceneRecord(scene["time"], scene["scan_time"], tuple(scene["files"]), tuple(scene["missing"]))
                for scene in content["scenes"]
            ]
            return cls(scenes, [Rejection(**rejection) for rejection in content["rejected"]], content["dark"])
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{path} is missing or damaged. Restore it from a backup, or ingest into a new archive."
            ) from None

    def save(self, folder: Path) -> None:
        write_text(folder / FILE_NAME, json.dumps(self, default=vars))
