from pathlib import Path
from typing import Annotated, Unpack

import typer

from geo_skyrad.cli.flags import with_flags
from geo_skyrad.keywords import pick
from geo_skyrad.options import IngestOptions, SelectionOptions

Sources = Annotated[
    list[str],
    typer.Argument(
        metavar="SOURCE...",
        help="Files, folders, globs, s3:// URLs, or noaa for NOAA's open Himawari data; noaa-hsd leaves out its tiles.",
    ),
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Only print the scenes, download and disk space needed.")]


@with_flags
def command(
    sources: Sources,
    archive: Annotated[Path, typer.Option(metavar="DIR", help="The archive to create or add to.")],
    dry_run: DryRun = False,
    **options: Unpack[IngestOptions],
) -> None:
    """Add satellite imagery to an archive of reflectivity.

    Only what the archive lacks is read, so an interrupted run is finished by giving the same command again.
    """
    from geo_skyrad.workflows.ingest import ingest

    if dry_run:
        print_estimate(sources, archive, options)
        return
    stored = ingest(sources, archive, **options)
    scenes = (
        f"{stored.sizes['time']} {'simulated ' * stored.attrs['simulated']}scene{'s' * (stored.sizes['time'] != 1)}"
    )
    print(f"{archive} holds {scenes} of {stored.attrs['band']}.")


def print_estimate(sources: list[str], archive: Path, options: IngestOptions) -> None:
    from geo_skyrad.parallel import worker_count
    from geo_skyrad.workflows.ingest import estimate_ingest

    options = pick(IngestOptions, options)  # the command line passes only those that were given
    worker_count(options["workers"])  # refuse what the real run would
    estimate = estimate_ingest(sources, archive, **pick(SelectionOptions, options))

    def size(name: str) -> str:
        return f"{estimate[name]:,.1f} GB" if estimate[name] >= 1 else f"{estimate[name]:.4f} GB"

    files = f"{estimate['files']} files of {estimate['band']}, {size('source_gb')}"
    print(f"To ingest:    {estimate['scenes']} scenes, in {files}")
    if estimate["scenes_from_tiles"]:
        checks = f"{estimate['tile_checks']} month{'s' * (estimate['tile_checks'] != 1)} to check against HSD"
        caveat = "; one that fails comes from HSD, at about four times the bytes" * bool(estimate["tile_checks"])
        print(f"From tiles:   {estimate['scenes_from_tiles']} of them, with {checks}{caveat}")
    print(f"Left out:     {estimate['scenes_stored']} already in the archive, {estimate['skipped']} absent or unusable")
    print(f"To download:  {size('download_gb')}")
    print(f"Disk needed:  {size('disk_gb')} ({size('free_gb')} free)")
    print("Dry run: nothing was downloaded or written.")
