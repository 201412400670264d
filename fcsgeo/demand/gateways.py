"""Places where major roads leave the area, which stand for the world outside."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from fcsgeo.geodesy import position_km
from fcsgeo.network.access import Access, carriageway_ends
from fcsgeo.network.graph import Network
from fcsgeo.sources import road_classes

_LEAST_CLASS = road_classes.CLASSES.index("secondary")
_CARRIAGEWAYS_APART_KM = 5
_RIM_SHARE = 0.03  # of the network's extent
_ON_A_ZONE_KM = 0.2
_HULL_CONCAVITY = 0.3


def find_gateways(network: Network, area: shapely.Geometry | None, zones: np.ndarray) -> Access:
    """The ends of major roads that lie outside the area or on the network's rim.

    An end that a zone stands right on is that zone's.
    """
    rank = network.node_rank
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
    to_zone_km = KDTree(position_km(*shapely.get_coordinates(zones).T)).query(network.position_km[ends.leave])[0]
    return ends.take(leaves & (to_zone_km > _ON_A_ZONE_KM))
