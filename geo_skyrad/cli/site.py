from pathlib import Path
from typing import Annotated

import typer

from geo_skyrad.cli import method_options as method
from geo_skyrad.cli import product_options as product
from geo_skyrad.cli import table_options as table


def command(
    source: Annotated[
        Path, typer.Argument(metavar="INPUT", help="An archive, a table with reflectivity or ghi, or EPW.")
    ],
    out: product.Out,
    lat: Annotated[float | None, typer.Option(help="Degrees north, unless the file says.")] = None,
    lon: Annotated[float | None, typer.Option(help="Degrees east, unless the file says.")] = None,
    planes: product.Planes = None,
    horizon: Annotated[Path | None, typer.Option(metavar="FILE", help="A table of azimuth and elevation.")] = None,
    obstacles: Annotated[
        list[str] | None,
        typer.Option("--obstacle", metavar="AZIMUTH,WIDTH,DISTANCE,HEIGHT", help="A building opposite. Repeatable."),
    ] = None,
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
    stamp: table.Stamp = None,
    utc_offset: table.UtcOffset = None,
    date_order: table.DateOrder = None,
) -> None:
    """Sunlight, sky and tilt advice at one place."""
    options = product.keywords(locals())
    from geo_skyrad.workflows.site import assess_site

    result = assess_site(**options)
    if not result.roofs.empty:
        shown = ["ghi", "dhi", "dni", "optimal_tilt", "gti_optimal", "coverage"]
        print(result.summary[shown].to_string(na_rep="", index_names=False))
        print("Energy is in kWh/m2/day. Tilt is in degrees, positive toward the equator.")
        product.print_span(result.summary)
    if not result.obstruction.empty:
        print("ghi, dhi and dni are those of the open sky. The planes and the advice are obstructed.")
        for plane in result.obstruction.query("period == 'overall'").fillna(0).itertuples():
            print(
                f"At tilt {plane.tilt:g}, azimuth {plane.azimuth:g} the obstruction takes "
                f"{plane.beam_loss_percent:.1f}% of the beam and {plane.diffuse_loss_percent:.1f}% of the sky's light."
            )
    print(f"{'SIMULATED tables' if result.summary.attrs['simulated'] else 'Tables'} and pictures are in {out}")
