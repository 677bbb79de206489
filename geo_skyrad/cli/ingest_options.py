"""The options and the dry-run report that `ingest` and `run` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    import pandas as pd

Sources = Annotated[
    list[str],
    Argument(metavar="SOURCE...", help="Files, folders, globs, s3:// URLs, or noaa for NOAA's open Himawari data."),
]
Region = Annotated[str, Option("--region", metavar="REGION", help="thailand, a box W,S,E,N, or a polygon file.")]
NameField = Annotated[str | None, Option("--name-field", metavar="FIELD", help="The polygon file's field of names.")]
Resolution = Annotated[float, Option("--resolution", metavar="DEGREES", help="Size of the grid's cells.")]
Band = Annotated[
    str | None, Option("--band", metavar="BAND", help="A reflective band. Default: B03, or the only one present.")
]
Start = Annotated[str | None, Option("--from", metavar="DATE", help="First local month or day: 2024-01 or 2024-01-15.")]
End = Annotated[str | None, Option("--to", metavar="DATE", help="Last local month or day, included.")]
Every = Annotated[
    str | None, Option("--every", metavar="STEP", help="Such as 10min or 1h. Default: 30min on S3, all files on disk.")
]
Reader = Annotated[
    str | None, Option("--reader", metavar="NAME", help="Satpy's reader for satellites other than Himawari and MTSAT.")
]
Endpoint = Annotated[str | None, Option("--endpoint", metavar="URL", help="An S3 service to use in place of Amazon's.")]
KeepRaw = Annotated[Path | None, Option("--keep-raw", metavar="DIR", help="Keep downloaded files in this folder.")]
Workers = Annotated[int | None, Option("--workers", metavar="N", help="Local processes. Default: one for each core.")]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster, such as tcp://host:8786.")
]
DryRun = Annotated[bool, Option("--dry-run", help="Only print the scenes, download and disk space needed.")]


def print_estimate(estimate: "pd.Series") -> None:
    """Print what `estimate_ingest` returned."""

    def size(name: str) -> str:
        return f"{estimate[name]:,.1f} GB" if estimate[name] >= 1 else f"{estimate[name]:.4f} GB"

    files = f"{estimate['files']} files of {estimate['band']}, {size('source_gb')}"
    print(f"To ingest:    {estimate['scenes']} scenes, in {files}")
    print(f"Left out:     {estimate['scenes_stored']} already in the archive, {estimate['skipped']} absent or unusable")
    print(f"To download:  {size('download_gb')}")
    print(f"Disk needed:  {size('disk_gb')} ({size('free_gb')} free)")
    print("Dry run: nothing was downloaded or written.")
