from pathlib import Path
from typing import Annotated, Unpack

import typer

from geo_skyrad.cli.flags import Out, with_flags
from geo_skyrad.options import TiltOptions

_MOST_LISTED = 10


@with_flags
def command(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="A province name or lat, and the radiation of twelve months.")
    ],
    out: Out,
    **options: Unpack[TiltOptions],
) -> None:
    """Best tilts and roof losses from a table of monthly radiation."""
    from geo_skyrad.workflows.tilt import monthly_tilt

    tilts = monthly_tilt(table, out, **options)["tilt"]
    years = tilts[tilts["period"] == "year"]
    advised = years.dropna(subset="optimal_tilt")
    for row in advised.itertuples() if len(advised) <= _MOST_LISTED else ():
        print(
            f"{row.name}: {abs(row.optimal_tilt):.0f} degrees toward the "
            f"{'pole' if row.optimal_tilt < 0 else 'equator'} gives {row.gti_optimal:.2f} {row.unit}; "
            f"adjusting it monthly adds {row.adjustment_gain:.1f}%."
        )
    print(f"Yearly advice for {len(advised)} of {len(years)} rows is in {out / 'tilt.csv'}.")
