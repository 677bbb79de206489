"""The files that `--atmosphere` names: found in folders and zips, and told apart by their first bytes."""

import glob
import re
import shutil
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from geo_skyrad.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

_GRID_SUFFIX = re.compile(r"\.(nc\d?|cdf|netcdf|gri?b\d?|zip|netcdf_zip|nc\d?\.gz)$", re.IGNORECASE)
_NETCDF = b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"
_AGAIN = "Download it again."


class UnreadableError(InputError):
    """Of a grid that is damaged, or not understood."""


@dataclass(frozen=True)
class AirFile:
    path: Path
    named: bool  # by the user, not found in a folder or by a pattern
    member: str | None = None  # if `path` is a zip

    @property
    def shown(self) -> Path:
        return self.path if self.member is None else self.path / self.member

    @property
    def is_grid(self) -> bool:
        """By its suffix or by its content, whether or not it can be read."""
        if self.member is not None or not self.path.is_file():
            return not self.path.is_dir() and bool(_GRID_SUFFIX.search(self.shown.name))
        return bool(_GRID_SUFFIX.search(self.path.name)) or _first_bytes(self.path).startswith((*_NETCDF, b"GRIB"))


def find_files(specs: Sequence[str | Path]) -> list[AirFile]:
    """Every file, a grid or not. A zip that holds grids is replaced by its members."""
    files: dict[Path, AirFile] = {}
    for spec in specs:
        named = Path(spec).is_file()
        matches = [Path(spec)] if Path(spec).exists() else sorted(map(Path, glob.glob(str(spec))))  # noqa: PTH207
        if not (paths := [path for match in matches for path in (_in_folder(match) if match.is_dir() else [match])]):
            cause = "the folder is empty" if matches else "there is no such file"
            raise InputError(f"--atmosphere {spec}: {cause}. Give NetCDF files, or a folder or zip of them.")
        for path in paths:
            files.setdefault(path.resolve(), AirFile(path, named))
    return [member for file in files.values() for member in _members(file)]


def _in_folder(folder: Path) -> list[Path]:
    """Subfolders are searched only if the folder has no grid of its own."""
    entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    if any(entry.is_file() and _GRID_SUFFIX.search(entry.name) for entry in entries):
        return entries
    return [path for entry in entries for path in (_in_folder(entry) if entry.is_dir() else [entry])]


def _members(file: AirFile) -> list[AirFile]:
    try:
        with zipfile.ZipFile(file.path) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/")]
    except (zipfile.BadZipFile, OSError):  # if it matters, opening the file gives the cause
        return [file]
    members = [AirFile(file.path, file.named, name) for name in sorted(names) if not Path(name).name.startswith(".")]
    return members or [file]


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(64)


class Opener(ExitStack):
    """Opens grids. A zip's member is unpacked once, and removed when the `with` block ends."""

    def __init__(self) -> None:
        super().__init__()
        self._unpacked: dict[AirFile, Path] = {}

    @contextmanager
    def dataset(self, file: AirFile) -> Iterator["xr.Dataset"]:
        import xarray as xr

        path = file.path if file.member is None else self._unpack(file, file.member)
        start = _first_bytes(path)
        try:
            with (
                warnings.catch_warnings(action="ignore", category=xr.SerializationWarning),  # of a climatology's year 1
                xr.open_dataset(path, engine="netcdf4", decode_timedelta=False) as dataset,
            ):
                if start.startswith(b"CDF") and not _is_whole(path, start, dataset):
                    raise OSError
                yield dataset
        except InputError:
            raise
        except (OSError, RuntimeError, ValueError) as error:
            raise UnreadableError(f"--atmosphere {file.shown} {_cause(start, error)}") from None

    def _unpack(self, file: AirFile, member: str) -> Path:
        if file not in self._unpacked:
            folder = self.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            path = Path(folder) / "member.nc"
            try:
                with zipfile.ZipFile(file.path) as archive, archive.open(member) as source, path.open("wb") as target:
                    shutil.copyfileobj(source, target)
            except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
                raise UnreadableError(
                    f"--atmosphere {file.shown} cannot be unpacked. Unpack the zip yourself, or download it again."
                ) from None
            self._unpacked[file] = path
        return self._unpacked[file]


def _is_whole(path: Path, start: bytes, dataset: "xr.Dataset") -> bool:
    """The NetCDF library reads the missing end of a NetCDF-3 file as zeros. SciPy notices, in versions 1 and 2."""
    from scipy.io import netcdf_file

    if start.startswith(b"CDF\x05"):
        sizes = (values.size * values.encoding["dtype"].itemsize for values in dataset.variables.values())
        return path.stat().st_size > sum(sizes)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of closing a file that it half opened
        try:
            netcdf_file(path).close()
        except (ValueError, TypeError, LookupError):
            return False
    return True


def _cause(start: bytes, error: Exception) -> str:
    if not start:
        return f"is empty. {_AGAIN}"
    if "time units" in str(error):
        return "has times that are not understood. Give its time axis CF units, such as 'hours since 2023-01-01'."
    if start.startswith(_NETCDF):
        return f"is cut off or damaged. {_AGAIN}"
    if start.startswith(b"GRIB"):
        return "is not NetCDF but GRIB. Download it again with NetCDF as the data format."
    if start.startswith(b"PK"):
        return "is not NetCDF but a zip that is cut off, empty or inside another. Unpack it, or download it again."
    if start.startswith(b"\x1f\x8b"):
        return "is not NetCDF but gzip. Unpack it."
    if re.match(rb"(\xef\xbb\xbf)?\s*(<|\{|HTTP)", start):
        return "is not NetCDF but a web page or a server's message. Log in, accept the licence, and download it again."
    return "is not NetCDF. Download it again as NetCDF."
