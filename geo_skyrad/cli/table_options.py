"""Options that settle what a table of times leaves open. `tables.read_series` checks their values."""

from typing import Annotated

import typer

Stamp = Annotated[
    str | None,
    typer.Option(
        "--stamp", metavar="start|centre|end", help="What a table's times mark in their interval. [default: centre]"
    ),
]
UtcOffset = Annotated[
    str | None,
    typer.Option("--utc-offset", metavar="HOURS", help="The zone of times that state none: 7 or +07:00 for Thailand."),
]
DateOrder = Annotated[
    str | None,
    typer.Option("--date-order", metavar="dmy|mdy|ymd", help="How to read a date such as 01/02/2023."),
]
