from pathlib import Path
from typing import Annotated

import typer

_MODELS = (
    "tropical, tropical-luminance, cie, cie-bangkok, yao, igawa, perez, perez-1990, brunger-hooper, isotropic, "
    "or a file from `fit`."
)


def command(
    sun_zenith: Annotated[float, typer.Option(metavar="DEGREES", help="0 is overhead, 90 is on the horizon.")],
    sun_azimuth: Annotated[float, typer.Option(metavar="DEGREES", help="Clockwise from north.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A table (.csv) or a picture (.png, .svg, .pdf).")],
    model: Annotated[str, typer.Option(metavar="NAME", help=_MODELS)] = "tropical",
    cloud_index: Annotated[float | None, typer.Option(help="0 (clear, the default) to 1 (overcast).")] = None,
    ghi: Annotated[float | None, typer.Option(help="Global irradiance in W/m2, if known.")] = None,
    dhi: Annotated[float | None, typer.Option(help="Diffuse irradiance in W/m2, if known.")] = None,
    cie_type: Annotated[int | None, typer.Option(help="1 to 15, for cie, cie-bangkok and yao.")] = None,
    all_types: Annotated[bool, typer.Option("--all-types", help="All ten sky types on one sheet.")] = False,
) -> None:
    """Write one sky as 145 patches or a fisheye picture."""
    from geo_skyrad.workflows.sky import sky_dome

    sky_dome(
        sun_zenith=sun_zenith,
        sun_azimuth=sun_azimuth,
        model=model,
        cloud_index=cloud_index,
        ghi=ghi,
        dhi=dhi,
        cie_type=cie_type,
        all_types=all_types,
        out=out,
    )
    print(f"Wrote {out}")
