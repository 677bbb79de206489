from typing import Unpack

from geo_skyrad.cli.flags import Out, with_flags
from geo_skyrad.cli.ingest import DryRun, Sources, print_estimate
from geo_skyrad.cli.map import print_contents
from geo_skyrad.options import RunOptions


@with_flags
def command(sources: Sources, out: Out, dry_run: DryRun = False, **options: Unpack[RunOptions]) -> None:
    """Ingest imagery into DIR/archive, then map all that it holds.

    Only what the archive lacks is read, so an interrupted run is finished by giving the same command again.
    """
    from geo_skyrad.workflows.run import ARCHIVE, check_run, run

    if dry_run:
        check_run(out, options)
        print_estimate(sources, out / ARCHIVE, options)
    else:
        print_contents(run(sources, out, **options), out)
