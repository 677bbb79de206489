"""Options of the way from reflectivity to irradiance. `Method.from_options` checks their values."""

from pathlib import Path
from typing import Annotated

import typer

_RULE = "robust|published|VALUE"

Ground = Annotated[str, typer.Option("--ground", metavar=_RULE, help="Reflectivity of clear ground.")]
Cloud = Annotated[str, typer.Option("--cloud", metavar=_RULE, help="Reflectivity of thick cloud.")]
Calibration = Annotated[Path | None, typer.Option("--calibration", metavar="FILE", help="A file from `calibrate`.")]
Turbidity = Annotated[
    str | None,
    typer.Option(
        "--turbidity",
        metavar="FILE|VALUES",
        help="Linke turbidity or Angstrom's beta: a table of places by month, one value, or twelve with commas.",
    ),
]
