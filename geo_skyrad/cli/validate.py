from pathlib import Path
from typing import Annotated

import typer

from geo_skyrad.cli.method_options import Calibration, Cloud, Ground, Turbidity
from geo_skyrad.cli.table_options import DateOrder, Stamp, UtcOffset


def command(
    stations: Annotated[
        Path, typer.Argument(metavar="STATIONS", help="A table of station, name, lat, lon, measured and series.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the tables and charts.")],
    archive: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Take the imagery from this archive, not from series files.")
    ] = None,
    ground: Ground = "robust",
    cloud: Cloud = "robust",
    calibration: Calibration = None,
    turbidity: Turbidity = None,
    stamp: Stamp = None,
    utc_offset: UtcOffset = None,
    date_order: DateOrder = None,
) -> None:
    """Score the estimates against pyranometers, after quality control."""
    from geo_skyrad.workflows.validate import validate

    scores = validate(
        stations,
        out,
        archive=archive,
        ground=ground,
        cloud=cloud,
        calibration=calibration,
        turbidity=turbidity,
        stamp=stamp,
        utc_offset=utc_offset,
        date_order=date_order,
    )
    if scores["simulated"].any():
        print("SIMULATED imagery: these scores say nothing about real accuracy.")
    for row in scores[scores["by"] == "all"].to_dict("records"):
        print(
            f"{row['quantity'].upper()} by {row['scale']:<6} bias {row['bias_percent']:+5.1f}%  "
            f"RMSE {row['rmse_percent']:4.1f}%  MAE {row['mae_percent']:4.1f}%  n = {row['count']}"
        )
    print(f"The scores are in {out / 'scores.csv'}, and what was left out in {out / 'quality.csv'}.")
