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
    """Add up (day, step, place), skipping NaN. Returns the nodes in use, and the sums (node, kind, place)."""
    days, steps, places = up.shape
    corner, eastward, northward = (
        np.empty(places, np.uint32),
        np.empty(places, np.float32),
        np.empty(places, np.float32),
    )
    # Nodes are numbered as they are met, and their sums cleared only then, since a month meets few of them.
    nodes, slot, used = np.empty(NODES, np.intp), np.full(NODES, NODES, np.uint32), 0
    sums = np.empty((NODES, states + 1, places), np.float32)
    node = south_west = south_east = north_west = north_east = np.uint32(NODES)
    for step in range(steps):  # the outer loop, because one time of day meets the same few nodes all month
        for day in range(days):
            for place in range(places):
                scale = np.float32(_NODES_TO_HORIZON) / (np.float32(1) + max(up[day, step, place], np.float32(0)))
                x = east[day, step, place] * scale + np.float32(_MIDDLE)
                y = north[day, step, place] * scale + np.float32(_MIDDLE)
                corner[place] = np.int32(np.floor(y) * np.float32(_SIDE) + np.floor(x))
                eastward[place], northward[place] = x - np.floor(x), y - np.floor(y)
            for place in range(places):
                beam, diffuse = dni[day, step, place], dhi[day, step, place]
                if not beam + diffuse > 0:
                    continue
                if corner[place] != node:
                    node = corner[place]
                    for around in (node + 0, node + 1, node + _SIDE, node + _SIDE + 1):
                        if slot[around] == NODES:
                            nodes[used], slot[around], sums[used] = around, used, 0
                            used += 1
                    south_west, south_east = slot[node], slot[node + 1]
                    north_west, north_east = slot[node + _SIDE], slot[node + _SIDE + 1]
                x, y = eastward[place], northward[place]
                for kind, light in ((np.uint32(BEAM), beam), (np.uint32(state[day, step, place] + 1), diffuse)):
                    northern = light * y
                    southern = light - northern
                    sums[south_west, kind, place] += southern - southern * x
                    sums[south_east, kind, place] += southern * x
                    sums[north_west, kind, place] += northern - northern * x
                    sums[north_east, kind, place] += northern * x
    return nodes[:used], sums[:used]


@compiled
def beam_on(east: np.ndarray, north: np.ndarray, up: np.ndarray, dni: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Σ DNI · max(cos incidence, 0), step by step, as (place, plane). Bins would blur a sun that grazes the plane."""
    days, steps, places = up.shape
    sums = np.zeros((len(normals), places), np.float32)
    for day in range(days):
        for step in range(steps):
            beams, xs, ys, zs = dni[day, step], east[day, step], north[day, step], up[day, step]
            for plane in range(len(normals)):
                x, y, z, total = normals[plane, 0], normals[plane, 1], normals[plane, 2], sums[plane]
                for place in range(places):
                    beam = beams[place] * (x * xs[place] + y * ys[place] + z * zs[place])
                    total[place] += beam if beam > 0 else np.float32(0)
    return sums.T
