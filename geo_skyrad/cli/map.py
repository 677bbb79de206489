from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from geo_skyrad.cli import ingest_options as imagery
from geo_skyrad.cli import method_options as method
from geo_skyrad.cli import product_options as product

if TYPE_CHECKING:
    import pandas as pd


def command(
    archive: Annotated[Path, typer.Argument(metavar="ARCHIVE", help="A folder that `ingest` wrote.")],
    out: product.Out,
    region: Annotated[
        str | None,
        typer.Option(
            "--region", metavar="REGION", help="thailand, W,S,E,N or a polygon file. Default: the whole archive."
        ),
    ] = None,
    name_field: imagery.NameField = None,
    start: imagery.Start = None,
    end: imagery.End = None,
    at: product.At = None,
    planes: product.Planes = None,
    ground: method.Ground = "robust",
    cloud: method.Cloud = "robust",
    calibration: method.Calibration = None,
    turbidity: method.Turbidity = None,
    sky_model: product.SkyModel = "tropical",
    cie_type: product.CieType = None,
    albedo: product.Albedo = 0.2,
    pitch: product.Pitch = 35,
    pv: product.Pv = None,
    daylight: product.Daylight = False,
    efficacy: product.Efficacy = "perez",
    workers: imagery.Workers = None,
    scheduler: imagery.Scheduler = None,
) -> None:
    """Make the maps, tables, QGIS project and report from an archive."""
    options = product.keywords(locals())
    from geo_skyrad.workflows.map import map_archive

    print_contents(map_archive(**options), out)


def print_contents(provinces: "pd.DataFrame", out: Path) -> None:
    periods = list(provinces["period"].unique())
    shown = periods if len(periods) < 6 else [periods[0], "...", *periods[-2:]]
    print(f"{'SIMULATED maps' if 'simulated' in provinces else 'Maps'} of {', '.join(shown)} are in {out}")
    for name, what in (
        ("overview.png", "the main maps at a glance"),
        ("report.html", "open it in a browser"),
        ("atlas.qgz", "open it in QGIS"),
        ("provinces.xlsx", "open it in Excel; also as .csv and .gpkg"),
        ("maps", "a GeoTIFF for each period and layer"),
    ):
        print(f"  {out / name}: {what}")
    product.print_span(provinces)
