"""The network and demand stages, and how later ones read their results."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from fcsgeo import feedback
from fcsgeo.demand.traffic import model_traffic
from fcsgeo.network.access import Access
from fcsgeo.network.build import build_network
from fcsgeo.network.graph import Network
from fcsgeo.network.naming import named_towns
from fcsgeo.network.routes import Routes
from fcsgeo.pipeline.inputs import Inputs
from fcsgeo.pipeline.store import Product, Stored
from fcsgeo.sources.area import read_area, with_margin
from fcsgeo.sources.coordinates import check_overlap
from fcsgeo.sources.counts import read_counts
from fcsgeo.sources.roads import read_roads
from fcsgeo.sources.trips import read_trips
from fcsgeo.sources.zones import centres, read_towns, read_zones
from fcsgeo.study.model import Study

_MOST_TOWNS = 3000


def make_network(inputs: Inputs) -> Product:
    """Read the roads and build their graph."""
    study = inputs.study
    area = read_area(study.area)
    roads = read_roads(study.roads, area and with_margin(area, study.area.margin_km), inputs.more_roads)
    network = build_network(roads, study.roads)
    piece_km = np.sort(network.component_km(network.components("weak")))[::-1]
    report = {
        "links": len(network.links),
        "nodes": network.n_nodes,
        "length_km": float(piece_km.sum()),
        "components": len(piece_km),
        "largest_components_km": piece_km[:10].tolist(),
    }
    return Product(report, {"links": network.links} | ({"towns": roads.towns} if len(roads.towns) else {}))


def make_demand(study: Study, roads: Stored) -> Product:
    """Read the zones and counts, and model the traffic."""
    network, area = Network(roads.table("links")), read_area_again(study)
    trips = read_trips(study.demand.trips) if study.demand.trips.file else None
    zones = read_zones(study.zones, area, weighted=trips is None) if study.zones.file else None
    counts = read_counts(study.counts) if study.counts.file else None
    for key, layer, file in (("zones", zones, study.zones.file), ("counts", counts, study.counts.file)):
        if layer is not None and file:
            check_overlap(layer.geometry, network.links.geometry, file.name, key, "the roads")
    traffic = model_traffic(study, network, area, zones, counts, trips)

    tables = {"links": traffic.network.links, "zones": traffic.zones}
    named = read_towns(study.zones.towns) if study.zones.towns.file else traffic.zones[:0] if zones is None else zones
    towns = named_towns(named)
    towns = towns[shapely.intersects(shapely.box(*network.links.total_bounds).buffer(0.3), towns.geometry)]
    towns = roads.table("towns") if towns.empty and roads.has("towns") else towns
    if len(towns):
        tables["towns"] = towns.nlargest(_MOST_TOWNS, "weight")
    if traffic.counts is not None:
        rows = traffic.counts.assign(row=traffic.counts.index, road_id=traffic.counts["link"] + 1)
        tables["counts"] = rows.drop(columns="snap_line").set_geometry(centres(rows.geometry.to_numpy()), crs=rows.crs)
        if rows["matched"].any():
            lines = rows[rows["matched"]]
            tables["snap_lines"] = gpd.GeoDataFrame(
                lines[["row", "snap_m"]], geometry=lines["snap_line"].to_numpy(), crs=rows.crs
            )
    arrays = {"routes": vars(traffic.routes), "access": vars(traffic.access), "flow": {"per_day": traffic.flow_per_day}}
    return Product(traffic.report, tables, arrays)


def read_area_again(study: Study) -> shapely.Geometry | None:
    """The area, without repeating what the network stage said of it."""
    with feedback.collect(muted=True):
        area = read_area(study.area)
    shapely.prepare(area)
    return area


@dataclass(frozen=True)
class StoredTraffic:
    """The demand stage's result."""

    stored: Stored

    @cached_property
    def network(self) -> Network:
        """The network, with flows."""
        return Network(self.stored.table("links"))

    @cached_property
    def zones(self) -> pd.DataFrame:
        """Zones and gateways, largest first."""
        return self.stored.table("zones")

    @cached_property
    def towns(self) -> pd.DataFrame:
        """Named places; there may be none."""
        return self.stored.table("towns") if self.stored.has("towns") else self.zones[:0]

    @cached_property
    def access(self) -> Access:
        """Where each place joins the roads."""
        return Access(**self.stored.arrays("access"))

    @cached_property
    def routes(self) -> Routes:
        """Every trip's route."""
        return Routes(**self.stored.arrays("routes"))

    @cached_property
    def flow_per_day(self) -> np.ndarray:
        """Every trip's flow."""
        return self.stored.arrays("flow")["per_day"]
