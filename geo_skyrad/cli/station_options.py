"""Options that `validate` and `calibrate` share."""

from pathlib import Path
from typing import Annotated

import typer

Stations = Annotated[
    Path, typer.Argument(metavar="STATIONS", help="A table of station, name, lat, lon, measured and series.")
]
StationArchive = Annotated[
    Path | None, typer.Option("--archive", metavar="DIR", help="Take the imagery from here, not from series files.")
]
