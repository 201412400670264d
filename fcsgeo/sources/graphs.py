"""Roads from an OSMnx graph, or from the GraphML that OSMnx saves."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import geopandas as gpd
import numpy as np
import shapely

from fcsgeo.errors import InputError


def read_graphml(path: Path) -> gpd.GeoDataFrame:
    """The lines of a saved graph."""
    import networkx as nx
    import osmnx

    try:
        return graph_lines(osmnx.load_graphml(path))
    except (ParseError, nx.NetworkXError, ValueError, KeyError) as error:
        raise InputError(f"{path.name} is not GraphML from OSMnx ({error}). Save it with osmnx.save_graphml.") from None


def graph_lines(graph: Any) -> gpd.GeoDataFrame:
    """One line per road of a graph whose nodes have `x` and `y`. Two opposite edges make one two-way line."""
    if "crs" not in graph.graph or not graph.number_of_edges():
        raise InputError("The graph needs edges, and a coordinate system in graph.graph['crs'].")
    roads: dict[bytes, dict[str, Any]] = {}
    for u, v, edge in graph.edges(data=True):
        ends = [(graph.nodes[node]["x"], graph.nodes[node]["y"]) for node in (u, v)]
        line = edge.get("geometry") or shapely.LineString(ends)
        if (opposite := roads.get(line.reverse().wkb)) is not None:
            opposite["oneway"] = "no"
            continue
        tags = {tag: _joined(edge.get(tag, "")) for tag in ("highway", "ref", "name", "maxspeed")}
        tags["maxspeed"] = _joined(edge.get("speed_kph", tags["maxspeed"]))
        # The graph says where roads meet, so no line may be cut between its ends.
        roads[line.wkb] = tags | {"oneway": "yes" if graph.is_directed() else "no", "bridge": "yes", "geometry": line}
    return gpd.GeoDataFrame(list(roads.values()), crs=graph.graph["crs"], index=np.arange(len(roads)) + 1)


def _joined(value: object) -> str:
    return ";".join(sorted(map(str, value))) if isinstance(value, list) else str(value)
