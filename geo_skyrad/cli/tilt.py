from pathlib import Path
from typing import Annotated

import typer

_MOST_LISTED = 10


def command(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="A province name or lat, and twelve monthly means, per row.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the tables and charts.")],
    unit: Annotated[
        str | None, typer.Option(metavar="MJ|kWh", help="Per m2 and day. [default: what the table states, else MJ]")
    ] = None,
    pitch: Annotated[float, typer.Option(metavar="DEGREES", help="The roofs' tilt.")] = 35.0,
    albedo: Annotated[float, typer.Option(metavar="0-1", help="The ground's reflectance.")] = 0.2,
    chart: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Also chart this place in full, or all. Repeatable.")
    ] = None,
) -> None:
    """Best tilts and roof losses from a table of monthly radiation."""
    from geo_skyrad.workflows.tilt import monthly_tilt

    tilts = monthly_tilt(table, out, unit=unit, pitch=pitch, albedo=albedo, charts=chart or ())["tilt"]
    years = tilts[tilts["period"] == "year"]
    advised = years.dropna(subset="optimal_tilt")
    for row in advised.itertuples() if len(advised) <= _MOST_LISTED else ():
        print(
            f"{row.name}: {abs(row.optimal_tilt):.0f} degrees toward the "
            f"{'pole' if row.optimal_tilt < 0 else 'equator'} gives {row.gti_optimal:.2f} {row.unit}; "
            f"adjusting it monthly adds {row.adjustment_gain:.1f}%."
        )
    print(f"Yearly advice for {len(advised)} of {len(years)} rows is in {out / 'tilt.csv'}.")
