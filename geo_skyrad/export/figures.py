"""The one way that pictures are made and saved. It needs no screen and leaves pyplot's state alone."""

from pathlib import Path

from matplotlib.figure import Figure

from geo_skyrad.atomic import replacing


def new_figure(width: float, height: float) -> Figure:
    """A figure of this size in inches."""
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def save_figure(figure: Figure, path: Path, *, simulated: bool = False) -> None:
    if simulated:
        figure.supxlabel("SIMULATED DATA: not a measurement, not for planning", color="#b00020", weight="bold")
    with replacing(path) as scratch:
        figure.savefig(scratch)
