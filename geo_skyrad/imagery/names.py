"""What a file's name tells: its format, slot, band and segment. Nothing is opened here."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

Format = Literal["hsd", "ptree", "hrit", "satpy"]

AHI_WAVELENGTHS = {"B01": 0.47, "B02": 0.51, "B03": 0.64, "B04": 0.86, "B05": 1.6, "B06": 2.3}  # µm; reflective only
HIMAWARI_9_TAKEOVER = int(datetime(2022, 12, 13, 5, tzinfo=UTC).timestamp())

_PACKING = r"(\.BZ2|\.GZ)?"
_HSD = re.compile(
    r"HS_(?P<satellite>H\d\d)_(?P<time>\d{8}_\d{4})_(?P<band>B\d\d)_(?P<sector>FLDK|JP\d\d|R[345]\d\d)"
    rf"_R(?P<coarseness>\d\d)_S(?P<segment>\d\d)(?P<segments>\d\d)\.DAT{_PACKING}"
)
_PTREE = re.compile(r"NC_(?P<satellite>H\d\d)_(?P<time>\d{8}_\d{4})_R\d\d_FLDK\.(?P<columns>\d{5})_\d{5}\.NC")
_HRIT_BAND = r"(?P<sector>DK\d\d)(?P<band>VIS|IR\d|B\d\d)"
_HRIT = (
    re.compile(rf"IMG_{_HRIT_BAND}_(?P<time>\d{{12}})(_(?P<segment>\d{{3}}))?(\.HRIT)?{_PACKING}"),
    re.compile(rf"HRIT_MTSAT[12]_(?P<time>\d{{8}}_\d{{4}})_{_HRIT_BAND}{_PACKING}"),
)
# Smaller areas are scanned several times in each ten minutes; the name holds only the number of the repeat.
_SECONDS_PER_REPEAT = {"JP": 150, "R3": 150, "R4": 30, "R5": 30}


@dataclass(frozen=True)
class Listed:
    """A file that exists. `location` is an absolute path or an s3:// URL."""

    location: str
    name: str
    size: int

    @property
    def remote(self) -> bool:
        return self.location.startswith("s3://")

    @property
    def unpacked_name(self) -> str:
        return self.name.removesuffix(".bz2").removesuffix(".gz")


@dataclass(frozen=True)
class ImageFile(Listed):
    """A file whose name is understood. `time` is its nominal slot in seconds since 1970, UTC."""

    format: Format
    time: int
    bands: tuple[str, ...]
    sector: str = "FLDK"
    satellite: str = ""
    coarseness: int = 0
    segment: int = 1
    segments: int = 1

    @property
    def edition(self) -> tuple[bool, int, str, int, int]:
        """Files of one slot and edition are parts or copies of one image. The best edition sorts first."""
        by_fidelity = ("hsd", "ptree", "hrit", "satpy").index(self.format)
        return self.sector not in ("FLDK", "DK01"), by_fidelity, self.sector, self.coarseness, -self.segments

    @property
    def preference(self) -> tuple[object, ...]:
        """A total order, so that the order in which files are given never matters."""
        standing_by = self.satellite != operational_satellite(self.time)
        return self.edition, self.segment, standing_by, self.unpacked_name, self.remote, self.name, self.location


def operational_satellite(time: int) -> str:
    return "H09" if time >= HIMAWARI_9_TAKEOVER else "H08"


def is_scanned(time: int) -> bool:
    """Himawari scans no full disk at 02:40 or 14:40 UTC."""
    return time % 43200 != 9600


def standard_band(name: str) -> str:
    """`b3`, `3` and HRIT's `VIS` all mean B03."""
    if number := re.fullmatch(r"B?(\d\d?)", name.strip().upper()):
        return f"B{int(number[1]):02d}"
    return "B03" if name.strip().upper() == "VIS" else name.strip().upper()


def slot_text(time: int) -> str:
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M:%S}".removesuffix(":00") + " UTC"


def recognise(file: Listed) -> ImageFile | None:
    """Understand the name of an HSD, P-Tree or HRIT file, or return None."""
    name = file.name.upper()
    match = next(filter(None, (pattern.fullmatch(name) for pattern in (_HSD, _PTREE, *_HRIT))), None)
    if match is None:
        return None
    try:
        time = int(datetime.strptime(match["time"].replace("_", "") + "Z", "%Y%m%d%H%M%z").timestamp())
    except ValueError:
        return None
    if match.re is _PTREE:
        return ImageFile(
            **vars(file),
            format="ptree",
            time=time,
            bands=tuple(AHI_WAVELENGTHS),
            satellite=match["satellite"],
            coarseness=-int(match["columns"]),
        )
    bands, sector = (standard_band(match["band"]),), match["sector"]
    if match.re is _HSD:
        return ImageFile(
            **vars(file),
            format="hsd",
            time=time + (0 if sector == "FLDK" else _SECONDS_PER_REPEAT[sector[:2]] * (int(sector[2:]) - 1)),
            bands=bands,
            sector=sector,
            satellite=match["satellite"],
            coarseness=int(match["coarseness"]),
            segment=int(match["segment"]),
            segments=int(match["segments"]),
        )
    segment = match.groupdict().get("segment")
    return ImageFile(
        **vars(file),
        format="hrit",
        time=time,
        bands=bands,
        sector=sector,
        segment=int(segment or 1),
        segments=10 if segment else 1,
    )
