from pathlib import Path

from geo_skyrad.cli import ingest_options as imagery
from geo_skyrad.cli import product_options as product
from geo_skyrad.cli.map import print_contents


def command(out: product.Out = Path("demo"), workers: imagery.Workers = None) -> None:
    """Map a simulated year of Thailand, offline, through the real pipeline."""
    from geo_skyrad.workflows.demo import run_demo

    print_contents(run_demo(out, workers=workers), out)
