"""Anonymous S3: listings and ranges of objects, with time-outs and retries."""

import io
import random
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar
from urllib.parse import urlsplit

from botocore import UNSIGNED, exceptions
from botocore.config import Config
from botocore.parsers import ResponseParserError
from botocore.session import Session
from urllib3.exceptions import HTTPError

from geo_skyrad.errors import InputError
from geo_skyrad.imagery.names import Listed
from geo_skyrad.imagery.problems import ServiceFailure

T = TypeVar("T")

LISTING_THREADS = 16
_BACK_OFF_SECONDS = (0.25, 0.5, 1, 2, 4, 8, 16)
_TIMEOUT_SECONDS = 20
_RANGE_BYTES = 2 * 2**20
_RANGES_UNDER_WAY = 2


class NoSuchBucket(InputError):
    """The service answers, and knows no such bucket."""


@cache
def client(endpoint: str | None) -> Any:
    if endpoint is not None and urlsplit(endpoint).scheme not in ("http", "https"):
        raise InputError(f"--endpoint {endpoint} is not a URL. Give one such as https://s3.example.org.")
    # Unsigned, with region and defaults fixed: botocore then looks for no credentials and asks no metadata service.
    config = Config(
        signature_version=UNSIGNED,
        defaults_mode="standard",
        connect_timeout=_TIMEOUT_SECONDS,
        read_timeout=_TIMEOUT_SECONDS,
        retries={"total_max_attempts": 1},  # its own retries do not cover a body that breaks off
        max_pool_connections=LISTING_THREADS,
        response_checksum_validation="when_required",  # an object's checksum does not hold for a range of it
    )
    session = Session(session_vars={"profile": (None, None, None, None)})
    try:
        return session.create_client("s3", region_name="us-east-1", endpoint_url=endpoint, config=config)
    except ValueError:
        raise InputError(f"--endpoint {endpoint} is not a URL. Give one such as https://s3.example.org.") from None


def split_url(url: str) -> tuple[str, str]:
    bucket, _, key = url.removeprefix("s3://").partition("/")
    return bucket, key


def list_folder(url: str, endpoint: str | None) -> tuple[list[Listed], list[str]]:
    """The objects, and the URLs of the folders, whose keys begin with the URL's and go no deeper."""
    bucket, prefix = split_url(url)
    request = {"Bucket": bucket, "Prefix": prefix, "Delimiter": "/"}
    files: list[Listed] = []
    folders: list[str] = []
    while True:
        page = _with_retries(url, lambda: client(endpoint).list_objects_v2(**request))
        for entry in page.get("Contents", []):
            if name := entry["Key"].rpartition("/")[2]:
                files.append(Listed(f"s3://{bucket}/{entry['Key']}", name, entry["Size"]))
        folders += [f"s3://{bucket}/{entry['Prefix']}" for entry in page.get("CommonPrefixes", [])]
        if not page.get("IsTruncated"):
            return files, folders
        request["ContinuationToken"] = page["NextContinuationToken"]


class Download(io.RawIOBase):
    """An object as a stream. It is fetched in ranges, just ahead of the reader, so an unread tail costs nothing."""

    def __init__(self, file: Listed, endpoint: str | None) -> None:
        self._file, self._client = file, client(endpoint)
        self._starts = iter(range(0, file.size, _RANGE_BYTES))
        self._threads = ThreadPoolExecutor(_RANGES_UNDER_WAY)
        self._under_way: deque[Future[bytes]] = deque()
        self._arrived = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if count := self._arrived.readinto(buffer):
            return count
        while len(self._under_way) < _RANGES_UNDER_WAY and (start := next(self._starts, None)) is not None:
            self._under_way.append(self._threads.submit(self._fetch, start))
        self._arrived = io.BytesIO(self._under_way.popleft().result() if self._under_way else b"")
        return self._arrived.readinto(buffer)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        super().close()

    def _fetch(self, start: int) -> bytes:
        bucket, key = split_url(self._file.location)
        stop = min(start + _RANGE_BYTES, self._file.size)

        def request() -> bytes:
            if self.closed:
                return b""
            with self._client.get_object(Bucket=bucket, Key=key, Range=f"bytes={start}-{stop - 1}")["Body"] as body:
                content = body.read()
            if len(content) != stop - start:
                raise exceptions.IncompleteReadError(actual_bytes=len(content), expected_bytes=stop - start)
            return content

        try:
            return _with_retries(self._file.location, request)
        except InputError as refusal:  # it was listed, so the user's URL is not at fault
            raise ServiceFailure(str(refusal).partition(". ")[0]) from None


def _with_retries(url: str, request: Callable[[], T]) -> T:
    for pause in (*_BACK_OFF_SECONDS, 0):
        try:
            return request()
        except exceptions.ParamValidationError:
            raise InputError(f"{url} is not an S3 address. Give s3://BUCKET/PREFIX.") from None
        except exceptions.ClientError as error:
            status, code = error.response["ResponseMetadata"]["HTTPStatusCode"], error.response["Error"].get("Code")
            cause = f"HTTP {status}" + (f" {code}" if code and code != str(status) else "")
            if status < 500 and status not in (408, 429) and code != "RequestTimeout":
                refusal = NoSuchBucket if code == "NoSuchBucket" else InputError
                raise refusal(f"{url} was refused ({cause}). Check the address; only public data is read.") from None
        except (exceptions.BotoCoreError, ResponseParserError, HTTPError) as error:
            cause = type(error).__name__
        time.sleep(pause * random.uniform(0.5, 1))  # uneven, so that workers do not come back all at once
    raise ServiceFailure(f"{url} was not delivered in {len(_BACK_OFF_SECONDS) + 1} tries ({cause})")
