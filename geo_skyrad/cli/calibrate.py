from pathlib import Path
from typing import Annotated

import typer

from geo_skyrad.cli.method_options import Cloud, Ground, Turbidity
from geo_skyrad.cli.station_options import StationArchive, Stations
from geo_skyrad.cli.table_options import DateOrder, Stamp, UtcOffset


def command(
    stations: Stations,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The JSON file to write, for --calibration.")],
    archive: StationArchive = None,
    ground: Ground = "robust",
    cloud: Cloud = "robust",
    turbidity: Turbidity = None,
    stamp: Stamp = None,
    utc_offset: UtcOffset = None,
    date_order: DateOrder = None,
) -> None:
    """Fit a correction to your own pyranometers."""
    options = dict(locals())
    from geo_skyrad.workflows.calibrate import calibrate

    report = calibrate(**options)
    if report.attrs["simulated"]:
        print("SIMULATED imagery: this calibration says nothing about real skies.")
    print("Errors in percent, before the correction and with each station left out of its own fit:")
    print(report.to_string(float_format="{:.1f}".format, na_rep="", index_names=False))
    terms = "".join(
        f" {value:+.3f} {name}".removesuffix(" constant") for name, value in report.attrs["coefficients"].items()
    )
    print(f"GHI is multiplied by 1{terms}")
    print(f"Use it with --calibration {out}")
