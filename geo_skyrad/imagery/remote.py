"""Finding files on S3: in NOAA's open Himawari buckets, or under any URL."""

import re
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from fnmatch import fnmatchcase

import pandas as pd

from geo_skyrad.archive import Rejection
from geo_skyrad.errors import InputError
from geo_skyrad.imagery import s3
from geo_skyrad.imagery.names import ImageFile, Listed, is_scanned, operational_satellite, recognise
from geo_skyrad.imagery.period import Period
from geo_skyrad.imagery.problems import ServiceFailure
from geo_skyrad.progress import track

_BUCKETS = {"H08": "noaa-himawari8", "H09": "noaa-himawari9"}
_FIRST_NOAA_SLOT = int(datetime(2015, 7, 7, tzinfo=UTC).timestamp())
_SLOT_SECONDS = 600
_MAX_FAILED_LISTINGS = 8
_DATED_FOLDER = re.compile(r"AHI-L1b-\w+/(\d{4})/(?:(\d\d)/(?:(\d\d)/(?:(\d{4})/)?)?)?$")


@dataclass
class NoaaListing:
    """`absent` slots are not in the buckets; `undelivered` ones could not be listed."""

    files: list[ImageFile] = field(default_factory=list)
    absent: list[Rejection] = field(default_factory=list)
    undelivered: list[Rejection] = field(default_factory=list)


def noaa_slots(period: Period) -> list[int]:
    """Every full-disk slot of the period that can be in the buckets by now."""
    if period.first is None or period.stop is None or period.step is None:
        raise InputError("noaa needs a period. Give both --from and --to, such as --from 2024-01 --to 2024-12.")
    if period.step % _SLOT_SECONDS:
        raise InputError("The full disk is scanned every ten minutes. Give --every 10min or a multiple of it.")
    first, stop = max(period.first, _FIRST_NOAA_SLOT), min(period.stop, int(time.time()) - _SLOT_SECONDS)
    if first >= stop:
        raise InputError("NOAA holds Himawari imagery from 2015-07-07 until now. Choose --from and --to within that.")
    slots = range(first + -first % period.step, stop, period.step)
    return [slot for slot in slots if is_scanned(slot)]


def list_noaa(slots: Sequence[int], band: str, segments: set[int], endpoint: str | None) -> NoaaListing:
    """The band's files in each slot, from whichever satellite's bucket holds the needed `segments`."""

    def attempt(slot: int) -> list[ImageFile] | ServiceFailure:
        try:
            return _list_slot(slot, band, segments, endpoint)
        except ServiceFailure as failure:
            return failure

    listing = NoaaListing()
    with _listing_threads(endpoint) as threads:
        answers = zip(slots, threads.map(attempt, slots), strict=True)
        for slot, answer in track(answers, len(slots), "Listing", "slots"):
            folder = _slot_folder(operational_satellite(slot), slot)
            if isinstance(answer, ServiceFailure):
                listing.undelivered.append(Rejection(folder, str(answer), slot))
                if len(listing.undelivered) in (len(slots), _MAX_FAILED_LISTINGS):
                    raise _unreachable(answer)
            elif answer:
                listing.files += answer
            else:
                listing.absent.append(
                    Rejection(folder, f"NOAA holds no {band} image of the region for this slot", slot)
                )
    return listing


def list_url(url: str, period: Period, endpoint: str | None) -> list[Listed]:
    """An object, a folder with all that is below it, or a glob. NOAA's dated folders are entered only if wanted."""
    stem = re.split(r"[*?\[]", url)[0]
    if "/" not in stem.removeprefix("s3://"):
        stem += "/"

    def belongs(location: str) -> bool:
        if len(stem) < len(url):
            return fnmatchcase(location, url) or fnmatchcase(location, url.rstrip("/") + "/*")
        return location == url or location.startswith(url.rstrip("/") + "/")

    def is_worth_entering(folder: str) -> bool:
        if len(stem) >= len(url) and not belongs(folder):
            return False
        if not (dated := _DATED_FOLDER.search(folder)):
            return True
        year, month, day, clock = dated.groups()
        try:
            first = int(pd.Timestamp(f"{year}-{month or '01'}-{day or '01'} {clock or '0000'}").timestamp())
        except ValueError:
            return True
        if clock:
            return period.covers(first) and any(map(period.on_step, range(first, first + _SLOT_SECONDS, 30)))
        return period.overlaps(first, first + 86400 * (1 if day else 31 if month else 366))

    files: list[Listed] = []
    level = [stem]
    with _listing_threads(endpoint) as threads:
        while level:
            answers = threads.map(lambda folder: s3.list_folder(folder, endpoint), level)
            deeper: list[str] = []
            try:
                for found, folders in track(answers, len(level), "Listing", "folders") if len(level) > 1 else answers:
                    files += (file for file in found if belongs(file.location))
                    deeper += filter(is_worth_entering, folders)
            except ServiceFailure as failure:
                raise _unreachable(failure) from None
            level = deeper
    return files


def _list_slot(slot: int, band: str, segments: set[int], endpoint: str | None) -> list[ImageFile]:
    files: list[ImageFile] = []
    unknown_buckets = 0
    for satellite in sorted(_BUCKETS, key=lambda satellite: satellite != operational_satellite(slot)):
        try:
            listed, _ = s3.list_folder(_slot_folder(satellite, slot), endpoint)
        except s3.NoSuchBucket:  # a mirror may hold only one
            unknown_buckets += 1
            if unknown_buckets == len(_BUCKETS):
                raise
            continue
        for file in filter(None, map(recognise, listed)):
            if file.time == slot and band in file.bands and (file.segments != 10 or file.segment in segments):
                files.append(file)
        if any(file.segments == 1 for file in files) or segments <= {file.segment for file in files}:
            break
    return files


def _slot_folder(satellite: str, slot: int) -> str:
    return f"s3://{_BUCKETS[satellite]}/AHI-L1b-FLDK/{datetime.fromtimestamp(slot, UTC):%Y/%m/%d/%H%M}/"


@contextmanager
def _listing_threads(endpoint: str | None) -> Iterator[ThreadPoolExecutor]:
    s3.client(endpoint)  # made once, before the threads share it
    threads = ThreadPoolExecutor(s3.LISTING_THREADS)
    try:
        yield threads
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


def _unreachable(failure: ServiceFailure) -> ServiceFailure:
    return ServiceFailure(f"{failure}. Check the network and any --endpoint, and run the same command again.")
