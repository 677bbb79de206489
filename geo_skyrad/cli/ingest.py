from pathlib import Path
from typing import Annotated, Any

import typer

from geo_skyrad.cli import ingest_options as options


def command(
    sources: options.Sources,
    archive: Annotated[Path, typer.Option(metavar="DIR", help="The archive to create or add to.")],
    region: options.Region = "thailand",
    name_field: options.NameField = None,
    resolution: options.Resolution = 0.03,
    band: options.Band = None,
    start: options.Start = None,
    end: options.End = None,
    every: options.Every = None,
    reader: options.Reader = None,
    endpoint: options.Endpoint = None,
    keep_raw: options.KeepRaw = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    dry_run: options.DryRun = False,
) -> None:
    """Add satellite imagery to an archive of reflectivity.

    Only what the archive lacks is read, so an interrupted run is finished by giving the same command again.
    """
    from geo_skyrad.workflows.ingest import estimate_ingest, ingest

    selection: dict[str, Any] = {
        "region": region,
        "name_field": name_field,
        "resolution": resolution,
        "band": band,
        "start": start,
        "end": end,
        "every": every,
        "reader": reader,
        "endpoint": endpoint,
        "keep_raw": keep_raw,
    }
    if dry_run:
        options.print_estimate(estimate_ingest(sources, archive, **selection))
        return
    stored = ingest(sources, archive, **selection, workers=workers, scheduler=scheduler)
    scenes = (
        f"{stored.sizes['time']} {'simulated ' * stored.attrs['simulated']}scene{'s' * (stored.sizes['time'] != 1)}"
    )
    print(f"{archive} holds {scenes} of {stored.attrs['band']}.")
