"""Options of what `map`, `run` and `site` work out. `Products.from_options` checks their values."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geo_skyrad.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write.")]
At = Annotated[
    list[str] | None,
    typer.Option("--at", metavar="TIME", help="Also map the scene nearest this time: 2024-03-15T05:30Z. Repeatable."),
]
Planes = Annotated[
    list[str] | None,
    typer.Option("--plane", metavar="TILT,AZIMUTH", help="A plane of your own: 15,180 faces south. Repeatable."),
]
SkyModel = Annotated[
    str, typer.Option("--sky-model", metavar="NAME|FILE", help="A model that `sky --help` lists, or a file from `fit`.")
]
CieType = Annotated[int | None, typer.Option("--cie-type", metavar="1-15", help="Fix the sky of a CIE model.")]
Albedo = Annotated[float, typer.Option("--albedo", help="The share of sunlight that the ground reflects.")]
Pitch = Annotated[float, typer.Option("--pitch", metavar="DEGREES", help="The slope of the roofs in roofs.csv.")]
Pv = Annotated[
    list[str] | None,
    typer.Option(
        "--pv",
        metavar="NAME=VALUE",
        help="Change the PV model's tilt, temp_air, wind_speed, temp_coefficient, losses or inverter_efficiency. "
        "Repeatable.",
    ),
]
Daylight = Annotated[bool, typer.Option("--daylight", help="Add illuminance and zenith luminance.")]
Efficacy = Annotated[
    str,
    typer.Option(
        "--efficacy",
        metavar="perez|tropical|P1,...,P5",
        help="Luminous efficacy. The tropical one's five exponents are recalled, not verified; you may give your own.",
    ),
]


def keywords(parameters: dict[str, Any]) -> dict[str, Any]:
    """A command's parameters as its public function takes them: lists and pairs parsed, absent options left out."""
    options = {name: value for name, value in parameters.items() if value is not None}
    if "planes" in options:
        options["planes"] = [_numbers("--plane", text, 2, "TILT,AZIMUTH, such as 15,180") for text in options["planes"]]
    if "pv" in options:
        options["pv"] = dict(map(_assumption, options["pv"]))
    if "," in options.get("efficacy", ""):
        options["efficacy"] = _numbers("--efficacy", options["efficacy"], 5, "perez, tropical, or five exponents")
    return options


def print_span(table: "pd.DataFrame") -> None:
    if table.attrs.get("overall", "year") != "year":
        print(f"`overall` is {table.attrs['overall']}: its energy and tilt hold for those months only.")


def _numbers(option: str, text: str, count: int, form: str) -> tuple[float, ...]:
    try:
        numbers = tuple(map(float, text.split(",")))
    except ValueError:
        numbers = ()
    if len(numbers) != count:
        raise InputError(f"{option} {text} is not understood. Give {form}.")
    return numbers


def _assumption(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip().replace("-", "_"), float(value)
    except ValueError:
        raise InputError(f"--pv {text} is not understood. Give NAME=VALUE, such as losses=10.") from None
