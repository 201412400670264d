"""Major roads as a driver follows them, and the stretches along them that lack a station."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from shapely.ops import substring

from fcsgeo.geodesy import WGS84, angle_degrees, bearing_degrees
from fcsgeo.network.catchments import Catchments
from fcsgeo.network.graph import Indices, Network
from fcsgeo.sources.road_classes import CLASSES
from fcsgeo.sources.route_numbers import routes_in, share_a_route

_SHARPEST_TURN = 100  # degrees, between roads with no route number in common
_SHARPEST_TURN_ON_ONE_ROAD = 150
_TOLERANCE_KM = 1e-6
_HEADINGS = ("northbound", "eastbound", "southbound", "westbound")


@dataclass(frozen=True)
class Corridor:
    """A road in one direction.

    Attributes
    ----------
    arcs
        The road, with as much of the roads that it leaves and joins as a gap on it could reach.
    km
        Distance at the start of each arc, and at the end of the last.
    own_km
        Where the road itself starts and ends.
    """

    arcs: Indices
    km: NDArray[np.float64]
    own_km: tuple[float, float]


def major_links(network: Network, classes: Sequence[str] | None, area: shapely.Geometry | None) -> NDArray[np.bool_]:
    """Links of the given classes in the area, with the ramps that carry a route's number between them.

    Without classes: motorways and trunk roads, or the network's highest class if it has neither.
    """
    ranks = [CLASSES.index(name) for name in classes] if classes else [0, 1, int(network.rank.min())]
    major = np.isin(network.rank, ranks) & (~network.ramp | (network.links["ref"] != "").to_numpy())
    return major if area is None else major & network.links.intersects(area).to_numpy()


def trace_corridors(network: Network, major: NDArray[np.bool_], max_gap_km: float) -> list[Corridor]:
    """Chain the major links. At a junction a road goes on with its route number, or else straightest."""
    arcs = np.flatnonzero(np.repeat(major, 2) & network.drivable).tolist()
    after, before = _continuations(network, arcs)

    def follow(arc: int, steps: dict[int, int]) -> list[int]:
        extra: list[int] = []
        km = 0.0
        while km <= max_gap_km and arc in steps and len(extra) <= len(arcs):
            arc = steps[arc]
            extra.append(arc)
            km += network.arc_km[arc]
        return extra

    corridors, seen = [], set()
    starts = [arc for arc in arcs if after.get(before.get(arc, -1)) != arc]
    for arc in starts + arcs:  # what the starts do not reach are ring roads
        own = []
        while arc not in seen:
            seen.add(arc)
            own.append(arc)
            if before.get(after.get(arc, -1)) == arc:
                arc = after[arc]
        if own:
            lead_in = follow(own[0], before)[::-1]
            whole = np.array(lead_in + own + follow(own[-1], after))
            km = np.append(0, np.cumsum(network.arc_km[whole]))
            corridors.append(Corridor(whole, km, (km[len(lead_in)], km[len(lead_in) + len(own)])))
    return corridors


def _continuations(network: Network, arcs: list[int]) -> tuple[dict[int, int], dict[int, int]]:
    """The arc on which a driver most naturally goes on from each arc, and the one they came from."""
    links = network.links
    routes = [routes_in(ref or name) for ref, name in zip(links["ref"], links["name"], strict=True)]
    leaving = defaultdict(list)
    for arc in arcs:
        leaving[network.tail[arc]].append(arc)
    moves = [(arc, on) for arc in arcs for on in leaving[network.head[arc]] if on != arc ^ 1]
    first, second = np.array(moves, dtype=np.int64).reshape(-1, 2).T
    turn = angle_degrees(network.bearing[first ^ 1] + 180, network.bearing[second])
    same = np.array([share_a_route(routes[a // 2], routes[b // 2]) for a, b in moves], dtype=bool)
    one_road = same | (network.degree[network.head[first]] == 2)
    after: dict[int, int] = {}
    before: dict[int, int] = {}
    for move in np.lexsort((turn, network.rank[first // 2] != network.rank[second // 2], ~same)):
        if turn[move] <= (_SHARPEST_TURN_ON_ONE_ROAD if one_road[move] else _SHARPEST_TURN):
            after.setdefault(moves[move][0], moves[move][1])
            before.setdefault(moves[move][1], moves[move][0])
    return after, before


def stops_along(
    network: Network, corridors: list[Corridor], catchments: Catchments
) -> list[tuple[NDArray[np.float64], Indices]]:
    """For each corridor, the distances at which it meets sites, in order, and those sites."""
    start, site, km = catchments.by_arc(network)
    found = []
    for corridor in corridors:
        rows = np.append(len(network.head) + network.tail[corridor.arcs[0]], corridor.arcs)
        step = np.repeat(np.arange(len(rows)), start[rows + 1] - start[rows])
        stops = np.arange(len(step)) - np.searchsorted(step, step) + start[rows][step]
        found.append((np.append(0, corridor.km)[step] + km[stops], site[stops]))
    return found


def windows(network: Network, corridors: list[Corridor], sites: Catchments, max_gap_km: float) -> list[Indices]:
    """Sets of sites, such that no gap is too long exactly when each set has a station."""
    found = {}
    for corridor, (km, site) in zip(corridors, stops_along(network, corridors, sites), strict=True):
        starts = np.unique(np.append(0, km))
        starts = starts[starts + max_gap_km + _TOLERANCE_KM < corridor.km[-1]]
        firsts, lasts = (np.searchsorted(km, at, "right") for at in (starts, starts + max_gap_km + _TOLERANCE_KM))
        for first, last in zip(firsts, lasts, strict=True):
            members = np.unique(site[first:last])
            found[members.tobytes()] = members
    return list(found.values())


def find_gaps(network: Network, corridors: list[Corridor], stations: Catchments, max_gap_km: float) -> gpd.GeoDataFrame:
    """Stretches where the next station, or the road's end, is too far from the last.

    `length_km` is the stretch on this road; `gap_km` is at least how far a driver goes without a station,
    counting the roads that it joins. A stretch that is alike in both directions is given once.
    """
    gaps: dict[tuple, dict] = {}
    for corridor, (km, _) in zip(corridors, stops_along(network, corridors, stations), strict=True):
        for last, following in pairwise([0.0, *km, corridor.km[-1]]):
            start, end = max(last, corridor.own_km[0]), min(following, corridor.own_km[1])
            if following - last <= max_gap_km + _TOLERANCE_KM or end - start <= _TOLERANCE_KM:
                continue
            steps = np.flatnonzero((corridor.km[1:] > start + _TOLERANCE_KM) & (corridor.km[:-1] < end - _TOLERANCE_KM))
            if not len(steps):
                continue
            arcs = corridor.arcs[steps]
            if opposite := gaps.get((tuple(arcs[::-1] ^ 1), round(end - start, 3))):
                opposite.update(direction="both", gap_km=max(opposite["gap_km"], following - last))
                continue
            line = _stretch(network, arcs, start - corridor.km[steps[0]], corridor.km[steps[-1] + 1] - end)
            ends = shapely.get_coordinates(line)[[0, -1]]
            names = Counter(filter(None, network.labels[arcs // 2]))
            gaps[tuple(arcs), round(end - start, 3)] = {
                "road": max(names, key=names.__getitem__, default=""),
                "direction": _HEADINGS[round(bearing_degrees(ends[:1], ends[1:])[0] / 90) % 4],
                "length_km": end - start,
                "gap_km": following - last,
                "geometry": line,
            }
    frame = pd.DataFrame(list(gaps.values()), columns=["road", "direction", "length_km", "gap_km", "geometry"])
    frame = frame.astype({"length_km": float, "gap_km": float}).sort_values("length_km", ascending=False, kind="stable")
    return gpd.GeoDataFrame(frame.reset_index(drop=True), geometry="geometry", crs=WGS84)


def _stretch(network: Network, arcs: Indices, trim_start_km: float, trim_end_km: float) -> shapely.LineString:
    lines = network.lines[arcs // 2]
    lines = np.where(arcs % 2, shapely.reverse(lines), lines)
    low, high = np.zeros(len(arcs)), np.ones(len(arcs))
    low[0], high[-1] = trim_start_km / network.arc_km[arcs[0]], 1 - trim_end_km / network.arc_km[arcs[-1]]
    for end in {0, len(arcs) - 1}:
        lines[end] = substring(lines[end], max(low[end], 0), high[end], normalized=True)
    return shapely.remove_repeated_points(shapely.LineString(shapely.get_coordinates(lines)))
