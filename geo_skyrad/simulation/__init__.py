"""Simulated imagery, for the demo and for tests. Every file says in its header that it is simulated."""

from geo_skyrad.simulation.demo import DEMO_RESOLUTION, write_demo_imagery
from geo_skyrad.simulation.hsd import write_hsd

__all__ = ["DEMO_RESOLUTION", "write_demo_imagery", "write_hsd"]
