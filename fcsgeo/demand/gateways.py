"""Places where major roads leave the area, which stand for the world outside."""

import numpy as np
import shapely

from fcsgeo.network.access import Access, carriageway_ends
from fcsgeo.network.graph import Indices, Network
from fcsgeo.sources import road_classes

_LEAST_CLASS = road_classes.CLASSES.index("secondary")
_CARRIAGEWAYS_APART_KM = 5
_RIM_SHARE = 0.03  # of the network's extent
_HULL_CONCAVITY = 0.3


def find_gateways(network: Network, area: shapely.Geometry | None) -> tuple[Access, Indices]:
    """The ends of major roads that lie outside the area or on the network's rim, and those roads' ranks."""
    rank = np.full(network.n_nodes, _LEAST_CLASS + 1)
    roads = np.repeat(~network.ramp, 2)
    np.minimum.at(rank, network.tail[roads], np.repeat(network.rank, 2)[roads])
    two_way = network.touches(~network.links["oneway"].to_numpy())
    dead_ends = np.flatnonzero(((network.degree == 1) & two_way) | (network.hairpin & ~two_way))
    ends = Access(dead_ends, dead_ends).plus(carriageway_ends(network, _CARRIAGEWAYS_APART_KM))
    ends = ends.take(np.maximum(rank[ends.leave], rank[ends.arrive]) <= _LEAST_CLASS)

    nodes = network.index.project(shapely.points(network.lonlat))
    hull = shapely.concave_hull(shapely.multipoints(nodes[:: 1 + len(nodes) // 20_000]), _HULL_CONCAVITY)
    west, south, east, north = hull.bounds
    core = hull.buffer(-_RIM_SHARE * np.hypot(east - west, north - south))
    leaves = ~shapely.intersects(core, nodes[ends.leave])
    if area is not None:
        leaves |= ~shapely.intersects_xy(area, *network.lonlat[ends.leave].T)
    ends = ends.take(leaves)
    return ends, rank[ends.leave]
