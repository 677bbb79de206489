"""Light gathered by where the sun stood.

Energy on any plane is linear in DNI and DHI, so a month's steps can be added up first and transposed once. Each
step is shared among the four nearest nodes of a square mesh on the stereographic picture of the sky, which are
3 degrees apart at the horizon and 6 at the zenith. Sharing leaves only a second-order error, of about 0.1%.
"""

import numpy as np

from geo_skyrad.compiled import compiled

_NODES_TO_HORIZON = 18
_MIDDLE = _NODES_TO_HORIZON + 1
_SIDE = 2 * _MIDDLE + 1
NODES = _SIDE * _SIDE
BEAM = 0  # a bin's first kind of light; the diffuse light of sky state s is kind 1 + s


def node_positions(nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sun's zenith angle and azimuth at each node. The outermost nodes are below the horizon."""
    north, east = (np.array(np.divmod(nodes, _SIDE)) - _MIDDLE) / _NODES_TO_HORIZON
    return np.degrees(2 * np.arctan(np.hypot(east, north))), np.degrees(np.arctan2(east, north)) % 360


@compiled
def gather(
    east: np.ndarray,
    north: np.ndarray,
    up: np.ndarray,
    dni: np.ndarray,
    dhi: np.ndarray,
    state: np.ndarray,
    states: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Add up arrays of (place, step). Returns the nodes in use, and the sums (place, node, kind). NaN is skipped."""
    places, steps = up.shape
    corner = np.empty((places, steps), np.uint16)
    beyond = np.empty((2, places, steps), np.float32)
    for place in range(places):
        for step in range(steps):
            scale = np.float32(_NODES_TO_HORIZON) / (np.float32(1) + max(up[place, step], np.float32(0)))
            x = east[place, step] * scale + np.float32(_MIDDLE)
            y = north[place, step] * scale + np.float32(_MIDDLE)
            column, row = np.floor(x), np.floor(y)
            corner[place, step] = np.uint16(np.int32(row * np.float32(_SIDE) + column))
            beyond[0, place, step], beyond[1, place, step] = x - column, y - row

    is_corner = np.zeros(NODES, np.bool_)
    for node in corner.ravel():
        is_corner[node] = True
    in_use = is_corner.copy()
    for shift in (1, _SIDE, _SIDE + 1):
        in_use[shift:] |= is_corner[:-shift]
    nodes = np.nonzero(in_use)[0]
    kinds = np.uint32(states + 1)
    offset = ((np.cumsum(in_use) - 1) * kinds).astype(np.uint32)

    sums = np.zeros((places, len(nodes) * kinds), np.float32)
    for place in range(places):
        bins = sums[place]
        for step in range(steps):
            beam, diffuse = dni[place, step], dhi[place, step]
            if not beam + diffuse > 0:
                continue
            kind = np.uint32(state[place, step] + 1)
            x, y = beyond[0, place, step], beyond[1, place, step]
            node = np.uint32(corner[place, step])
            for west, share in ((offset[node], np.float32(1) - y), (offset[node + np.uint32(_SIDE)], y)):
                eastern = share * x
                western = share - eastern
                bins[west] += western * beam
                bins[west + kind] += western * diffuse
                bins[west + kinds] += eastern * beam
                bins[west + kinds + kind] += eastern * diffuse
    return nodes, sums.reshape(places, len(nodes), states + 1)


@compiled
def beam_on(east: np.ndarray, north: np.ndarray, up: np.ndarray, dni: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Σ DNI · max(cos incidence, 0), step by step, as (place, plane). Bins would blur a sun that grazes the plane."""
    sums = np.empty((len(dni), len(normals)), np.float32)
    for place in range(len(dni)):
        for plane in range(len(normals)):
            x, y, z = normals[plane, 0], normals[plane, 1], normals[plane, 2]
            total = np.float32(0)
            for step in range(dni.shape[1]):
                beam = dni[place, step] * (x * east[place, step] + y * north[place, step] + z * up[place, step])
                total += beam if beam > 0 else np.float32(0)
            sums[place, plane] = total
    return sums
