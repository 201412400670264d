"""Cut lines into links that meet only at their ends."""

import geopandas as gpd
import numpy as np
import shapely

from fcsgeo.geodesy import length_km

_DECIMALS = 7  # of a degree: a centimetre


def node_lines(lines: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Cut single-part lines at the vertices that they share, and number the pieces' ends `u` and `v`.

    Lines that only cross share no vertex, and stay apart. So does a line with `bridge` set, except at its
    ends. A stated `length_km` is shared among a line's pieces.
    """
    xy, line = shapely.get_coordinates(lines.geometry.to_numpy(), return_index=True)
    grid = np.round(xy * 10**_DECIMALS).astype(np.int64)
    node = np.unique(grid[:, 0] * 2**31 + grid[:, 1], return_inverse=True)[1]
    inside = (np.diff(line, prepend=-1) == 0) & (np.diff(line, append=-1) == 0)
    aloft = np.flatnonzero(inside & lines["bridge"].to_numpy()[line])
    node[aloft] = len(node) + aloft
    pieces, first, last = cut_at_shared(xy, line, node)
    links = lines.iloc[line[first]].assign(u=node[first], v=node[last]).reset_index(drop=True)
    links = links.set_geometry(pieces, crs=lines.crs)
    measured = length_km(pieces)
    links["length_km"] *= measured / np.bincount(line[first], measured)[line[first]]
    return links


def cut_at_shared(xy: np.ndarray, line: np.ndarray, node: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut lines wherever a node occurs more than once.

    The arguments give each vertex's position, line and node. The result is the pieces, and the index of
    each one's first and last vertex.
    """
    fresh = np.ones(len(line), dtype=bool)
    fresh[1:] = (line[1:] != line[:-1]) | (node[1:] != node[:-1])
    kept = np.flatnonzero(fresh)
    line = line[kept]
    _, which, uses = np.unique(node[kept], return_inverse=True, return_counts=True)
    cuts = np.flatnonzero((uses[which] > 1) | (np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0))
    along = line[cuts[:-1]] == line[cuts[1:]]
    first, last = cuts[:-1][along], cuts[1:][along]
    sizes = last - first + 1
    piece = np.repeat(np.arange(len(sizes)), sizes)
    vertex = np.arange(sizes.sum()) + np.repeat(first - (np.cumsum(sizes) - sizes), sizes)
    return shapely.linestrings(xy[kept[vertex]], indices=piece), kept[first], kept[last]
