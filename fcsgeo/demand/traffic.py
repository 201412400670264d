"""From zones and counts to the traffic on every route."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from fcsgeo import feedback
from fcsgeo.compiled import on_all_cores
from fcsgeo.demand import validation
from fcsgeo.demand.calibration import Fit, TrafficModel, people_near
from fcsgeo.demand.counted_roads import CountedRoads, counted_nodes, counted_roads, link_aadt
from fcsgeo.demand.gateways import find_gateways
from fcsgeo.demand.gravity import PAPER_BETA, Floats, Places, gravity_flows, unrouted_share
from fcsgeo.demand.matching import match_counts
from fcsgeo.demand.trip_table import TripTable, trips_between
from fcsgeo.demand.zones import choose_zones
from fcsgeo.errors import InfeasibleError, InputError
from fcsgeo.geodesy import WGS84
from fcsgeo.network.access import Access, making_way
from fcsgeo.network.graph import Indices, Network
from fcsgeo.network.routes import Routes, find_routes
from fcsgeo.study.model import Study
from fcsgeo.text import counted

_TRIP_BANDS_KM = (0, 5, 10, 25, 50, 100, 200, 400, np.inf)
_ENTRIES_A_PAIR = 15
_GATEWAY_SHARE = 0.01  # of the zones' weight, as the first guess at a motorway's gateway; a third for each class below
_PLAUSIBLE_VEHICLE_KM = 100
_UNROUTED_WORTH_A_WARNING = 0.005


@dataclass(frozen=True)
class Traffic:
    """Every trip's route and flow.

    Attributes
    ----------
    network
        Its links have `flow_per_day`, the `local_per_day` within that, and the counted `aadt`.
    zones
        Zones and gateways, with the `place` at which each joins the roads.
    flow_per_day
        Vehicles on each of the routes' trips. Where all roads are two-way, a trip stands for both directions.
    """

    network: Network
    zones: gpd.GeoDataFrame
    access: Access
    routes: Routes
    flow_per_day: Floats
    counts: gpd.GeoDataFrame | None
    report: dict[str, Any]


def model_traffic(
    study: Study,
    network: Network,
    area: shapely.Geometry | None,
    zones: gpd.GeoDataFrame | None,
    counts: gpd.GeoDataFrame | None,
    trips: pd.DataFrame | None,
) -> Traffic:
    """Route all trips and give them flows: from `trips`, fitted to `counts`, or scaled from the population."""
    if zones is None:
        zones = _zones_from_counts(counts, network, area, study)
    given = zones
    calibrate = counts is not None and study.demand.calibrate is not False and trips is None
    zones, network, access, zone_of = choose_zones(zones, network, study.zones)
    gateways = None
    if calibrate:
        network, access, gateways = making_way(network, access, find_gateways(network, area, zones.geometry.to_numpy()))
    matches = None if counts is None else match_counts(counts, network, study.counts.max_snap_m)
    roads = counted_roads(matches, network) if matches and matches.counts["matched"].any() else None
    calibrate = calibrate and roads is not None
    if matches and not roads:
        feedback.warn("No count was matched to a road. The counts layer gives each one's reason.")
    zones, places = _places(zones, access, network, gateways if calibrate else None)
    table = None if trips is None else trips_between(trips, given, np.append(zones["place"], -1)[zone_of])
    routes = _route(study, network, places, table)

    beta = PAPER_BETA if study.demand.beta is None else study.demand.beta
    local, predicted = np.zeros(len(network.links)), None
    report: dict[str, Any] = {"calibrated": calibrate, "beta": None if table else beta, "fit": None}
    if table:
        flow, report["source"] = table.flows(routes), "your origin-destination table"
    else:
        flow = gravity_flows(routes, places.weight * ~places.gateway, beta)
        _report_unrouted(network, routes, places, beta, report)
        plain = None if roads is None else roads.weights @ routes.per_link(flow, len(local))
        if roads and plain is not None and calibrate:
            density = people_near(network, given.geometry.to_numpy(), given["weight"].to_numpy())
            usual = study.demand.vehicle_km_per_resident * places.weight[~places.gateway].sum()
            model = TrafficModel(
                network,
                routes,
                places,
                density,
                roads,
                study.demand.beta,
                usual if study.zones.source != "counts" else None,
            )
            fit, predicted, report["fit"] = _calibrate(model, roads, plain)
            flow, local, zones["factor"] = fit.flow_per_day, fit.local_per_day, fit.factor[zones["place"]]
            report |= {
                "beta": fit.beta,
                "source": f"gravity model fitted to counts on {counted(len(roads.aadt), 'road')}",
            }
        elif roads and plain is not None and plain.any() and study.zones.source == "counts":
            flow *= validation.one_scale(plain, roads.aadt)
            report["source"] = "gravity model between counted junctions, scaled to the median count"
        else:
            per_resident = study.demand.vehicle_km_per_resident
            flow *= per_resident * zones["weight"].sum() / (flow @ routes.km)
            report["source"] = f"gravity model scaled to an assumed {per_resident:g} vehicle-km a resident a day"
    if not calibrate:
        feedback.warn(f"Traffic is not calibrated: it comes from {'' if table else 'a '}{report['source']}.")

    on_links = routes.per_link(flow, len(local)) + local
    aadt = link_aadt(roads) if roads else np.nan
    network = Network(network.links.assign(flow_per_day=on_links, local_per_day=local, aadt=aadt))
    if matches:
        modelled = np.where(matches.counts["matched"], matches.weights @ on_links, np.nan)
        counts = matches.counts.assign(modelled=modelled, held_out=np.nan)
        if roads and predicted is not None:
            counts["held_out"] = modelled * (predicted / (roads.weights @ on_links))[roads.road_of]
        if roads and not calibrate:
            report["fit"] = {"uncalibrated": validation.scores(roads.weights @ on_links, roads.aadt)}
    _describe(report, network, routes, places, flow, residents=study.zones.source != "counts" and not table)
    return Traffic(network, zones, places.access, routes, flow, counts, report)


def _zones_from_counts(
    counts: gpd.GeoDataFrame | None, network: Network, area: shapely.Geometry | None, study: Study
) -> gpd.GeoDataFrame:
    with feedback.collect(
        muted=True
    ):  # the counts are matched again, and reported, once the zones have joined the roads
        matches = match_counts(counts, network, study.counts.max_snap_m)
    if not matches.counts["matched"].any():
        raise InputError('zones.source is "counts", but no count lies on a road. Check the file or counts.max_snap_m.')
    zones = counted_nodes(counted_roads(matches, network), network)
    return zones if area is None else zones[zones.intersects(area)].reset_index(drop=True)


def _places(
    zones: gpd.GeoDataFrame, access: Access, network: Network, gateways: Access | None
) -> tuple[gpd.GeoDataFrame, Places]:
    """Add the gateways to the zones, and make one place of the zones at each node."""
    zones = zones.assign(kind="zone", factor=np.nan)
    if gateways is not None:
        ends, rank = gateways, network.node_rank[gateways.leave]
        roads = network.labels[np.unique(network.tail, return_index=True)[1][ends.leave] // 2]
        columns = {"id": "", "name": [f"{road} gateway" if road else "Gateway" for road in roads], "kind": "gateway"}
        weights = {"weight": zones["weight"].sum() * _GATEWAY_SHARE / 3.0**rank, "snap_m": 0.0}
        outside = gpd.GeoDataFrame(columns | weights, geometry=shapely.points(network.lonlat[ends.leave]), crs=WGS84)
        zones, access = pd.concat([zones, outside], ignore_index=True), access.plus(ends)
        feedback.note(f"Added {counted(len(outside), 'gateway')} where major roads leave the area.")
    # In order across the area, each tree need only reach the half that lies ahead of it.
    position = network.position_km[access.leave]
    across = np.unique(position[:, np.ptp(position, axis=0).argmax()], return_inverse=True)[1]
    _, first, place = np.unique(across * network.n_nodes + access.leave, return_index=True, return_inverse=True)
    gateway = (zones["kind"] == "gateway").to_numpy()[first]
    if (~gateway).sum() < 2:
        raise InfeasibleError("There are no trips, because all zones join the roads at one point. Use more roads.")
    if len(first) < len(zones):
        feedback.note(
            f"{len(zones):,} zones join the roads at {len(first):,} points. Trips within a point are not routed."
        )
    return zones.assign(place=place), Places(
        access.take(first), np.bincount(place, zones["weight"]).astype(float), gateway
    )


def _route(study: Study, network: Network, places: Places, table: TripTable | None) -> Routes:
    count, one_way = len(places.weight), bool(network.links["oneway"].any())
    pairs = table.pairs if table else count * (count - 1) // (1 if one_way else 2)
    if pairs > study.demand.max_pairs:
        raise InputError(
            f"{count:,} zones make {pairs:,} trips to route, more than the limit of {study.demand.max_pairs:,}. "
            "Set zones.merge_km or zones.largest; with memory to spare, raise demand.max_pairs."
        )
    everywhere = np.arange(count)
    destinations: Callable[[int], Indices] = (
        table.destinations
        if table
        else lambda origin: np.delete(everywhere, origin) if one_way else everywhere[origin + 1 :]
    )
    most_entries = _ENTRIES_A_PAIR * max(study.demand.max_pairs, 1_000_000)
    routes = find_routes(network, places.access, destinations, by=study.roads.route_by, most_entries=most_entries)
    if (places.gateway[routes.origin] | places.gateway[routes.destination]).all():
        raise InfeasibleError(
            "There are no trips, because no road connects any two zones. If the lines should meet, raise "
            "roads.join_m or set roads.join_crossings; and check the one-way rules."
        )
    return routes


def _report_unrouted(network: Network, routes: Routes, places: Places, beta: float, report: dict[str, Any]) -> None:
    one_way, zones = bool(network.links["oneway"].any()), int((~places.gateway).sum())
    routed = int((~places.gateway[routes.origin] & ~places.gateway[routes.destination]).sum())
    missing, share = zones * (zones - 1) // (1 if one_way else 2) - routed, 0.0
    if missing:
        position = network.position_km[places.access.leave]
        share = unrouted_share(routes, places.weight * ~places.gateway, position, beta, both_ways=one_way)
        (feedback.warn if share > _UNROUTED_WORTH_A_WARNING else feedback.note)(
            f"Left out {counted(missing, 'pair')} of zones with no road between them. By straight-line distance "
            f"they would be {share:.1%} of trips."
        )
    report |= {"unreachable_pairs": missing, "unreachable_share": share}


def _calibrate(model: TrafficModel, roads: CountedRoads, plain: Floats) -> tuple[Fit, Floats | None, dict[str, Any]]:
    """Fit to all counts, and once more without each fold to learn how well that predicts."""
    fold, block_degrees = validation.spatial_folds(roads.lonlat)
    folds = np.unique(fold).tolist() if fold.any() else []
    with feedback.progress("Fitting flows to counts", len(folds) + 1) as advance:

        def fit(without: int) -> tuple[Fit, Floats]:
            result = model.fit(fold != without)
            advance(1)
            return result

        (whole, fitted), *parts = on_all_cores(fit, [-1, *folds])
    report = {"fitted": validation.scores(fitted, roads.aadt), "folds": len(folds), "block_degrees": block_degrees}
    predicted = None
    if folds:
        predicted = validation.held_out(fold, lambda number: parts[folds.index(number)][1])
        scaled = validation.held_out(
            fold, lambda n: plain * validation.one_scale(plain[fold != n], roads.aadt[fold != n])
        )
        report |= {
            "held_out": validation.scores(predicted, roads.aadt),
            "uncalibrated": validation.scores(scaled, roads.aadt),
        }
    validation.warn_if_poor(report.get("held_out", report["fitted"]))  # type: ignore[arg-type]
    return whole, predicted, report


def _describe(
    report: dict[str, Any], network: Network, routes: Routes, places: Places, flow: Floats, *, residents: bool
) -> None:
    band = np.searchsorted(_TRIP_BANDS_KM, routes.km, side="right") - 1
    vehicle_km = flow * routes.km
    trips, driven = (np.bincount(band, amount, len(_TRIP_BANDS_KM) - 1) / amount.sum() for amount in (flow, vehicle_km))
    through = places.gateway[routes.origin] | places.gateway[routes.destination]
    local_km = float(network.links["local_per_day"] @ network.links["length_km"])
    per_resident = float(vehicle_km[~through].sum() / places.weight[~places.gateway].sum()) if residents else None
    report |= {
        "routed_pairs": len(flow),
        "trips_per_day": float(flow.sum()),
        "mean_trip_km": float(vehicle_km.sum() / flow.sum()),
        "vehicle_km_per_day": float(vehicle_km.sum()),
        "vehicle_km_per_resident": per_resident,
        "gateway_share": float(vehicle_km[through].sum() / vehicle_km.sum()),
        "local_vehicle_km_per_day": local_km,
        "trip_lengths": [
            {"from_km": low, "to_km": high if np.isfinite(high) else None, "trip_share": share, "vehicle_km_share": km}
            for (low, high), share, km in zip(pairwise(_TRIP_BANDS_KM), trips.tolist(), driven.tolist(), strict=True)
        ],
    }
    if report["calibrated"] and per_resident and per_resident > _PLAUSIBLE_VEHICLE_KM:
        feedback.warn(
            f"The fit has each resident driving {per_resident:.0f} km a day, which is implausible. The counts "
            "probably hold traffic from zones or roads that the study lacks."
        )
