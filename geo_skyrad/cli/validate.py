from pathlib import Path
from typing import Annotated

import typer

from geo_skyrad.cli.method_options import Calibration, Cloud, Ground, Turbidity
from geo_skyrad.cli.station_options import StationArchive, Stations
from geo_skyrad.cli.table_options import DateOrder, Stamp, UtcOffset


def command(
    stations: Stations,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the tables and charts.")],
    archive: StationArchive = None,
    ground: Ground = "robust",
    cloud: Cloud = "robust",
    calibration: Calibration = None,
    turbidity: Turbidity = None,
    stamp: Stamp = None,
    utc_offset: UtcOffset = None,
    date_order: DateOrder = None,
) -> None:
    """Score the estimates against pyranometers, after quality control."""
    options = dict(locals())
    from geo_skyrad.workflows.validate import validate

    scores = validate(**options)
    if scores["simulated"].any():
        print("SIMULATED imagery: these scores say nothing about real accuracy.")
    for row in scores[scores["by"] == "all"].to_dict("records"):
        print(
            f"{row['quantity'].upper()} by {row['scale']:<6} bias {row['bias_percent']:+5.1f}%  "
            f"RMSE {row['rmse_percent']:4.1f}%  MAE {row['mae_percent']:4.1f}%  n = {row['count']}"
        )
    print(f"The scores are in {out / 'scores.csv'}, and what was left out in {out / 'quality.csv'}.")
