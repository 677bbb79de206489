"""Where a cloud is, and how bright it looks, given the directions to the sun and to the satellite."""

import numpy as np

from geo_skyrad.solar.position import Direction

CLOUD_HEIGHT = 8.0  # km: between the tops of the tropics' cumulus and of their anvils
_EARTH_KM, _ORBIT_KM = 6371.0, 42164.0
# Lower than this, a cloud's shadow is longer than one height can place, and its sides shade as much as its top.
_LOWEST_SLANT = np.float32(np.cos(np.radians(70)))


def toward_satellite(lat: np.ndarray, lon: np.ndarray, satellite_lon: float) -> Direction:
    """From places on the ground to a geostationary satellite."""
    lat, west_of_it = np.radians(lat), np.radians(satellite_lon - lon)
    east, north = np.sin(west_of_it), -np.sin(lat) * np.cos(west_of_it)
    vector = np.stack([east, north, np.cos(lat) * np.cos(west_of_it) - _EARTH_KM / _ORBIT_KM])
    return Direction(*(vector / np.linalg.norm(vector, axis=0)).astype(np.float32))


def overhead_cloud(view: Direction, height: float) -> tuple[np.ndarray, np.ndarray]:
    """How far east and north of a place the cloud above it appears: h tan(view zenith), away from the satellite."""
    east, north = _slant(view, height)
    return -east, -north


def shading_cloud(sun: Direction, view: Direction, height: float) -> tuple[np.ndarray, np.ndarray]:
    """The same for the cloud that shades it, which lies a further h tan Zs toward the sun."""
    (sun_east, sun_north), (east, north) = _slant(sun, height), overhead_cloud(view, height)
    return east + sun_east, north + sun_north


def farthest_cloud(view: Direction, height: float) -> tuple[np.ndarray, np.ndarray]:
    """How far either way the shading cloud can appear, wherever the sun stands."""
    east, north = _slant(view, height)
    return np.abs(east) + height / _LOWEST_SLANT, np.abs(north) + height / _LOWEST_SLANT


def _slant(toward: Direction, height: float) -> tuple[np.ndarray, np.ndarray]:
    path = np.float32(height) / np.maximum(toward.up, _LOWEST_SLANT)
    return toward.east * path, toward.north * path


def thick_cloud(sun: Direction, view: Direction) -> np.ndarray:
    """The reflectivity of a deep layer of ice crystals that absorb nothing (Kokhanovsky and Bréon 2012).

    R = [1.247 + 1.186 (μ + μ0) + 5.157 μ μ0 + p(θ)] / [4 (μ + μ0)], p = 11.1 exp(−0.087 θ) + 1.1 exp(−0.014 θ),

    with μ0 and μ the cosines of the sun's and the view's zenith angles, and θ the scattering angle in degrees. Over
    Thailand it is near 1.02, and falls to 0.9 when a low sun stands behind the satellite.
    """
    mu0, mu = np.maximum(sun.up, 0.1), np.maximum(view.up, 0.1)
    theta = np.degrees(np.arccos(np.clip(-(sun.east * view.east + sun.north * view.north + sun.up * view.up), -1, 1)))
    phase = 11.1 * np.exp(-0.087 * theta) + 1.1 * np.exp(-0.014 * theta)
    return (1.247 + 1.186 * (mu + mu0) + 5.157 * mu * mu0 + phase) / (4 * (mu + mu0))
