from itertools import combinations

import numpy as np
import pytest

from fcsgeo.network.corridors import find_gaps, major_links, trace_corridors, windows
from fcsgeo.network.sites import sites_near
from tests.support import located, network_of, road


def gaps(network, stations, limit_km):
    corridors = trace_corridors(network, major_links(network, None, None), limit_km)
    served = sites_near(network, located(stations).geometry.to_numpy(), 300, 500)
    found = find_gaps(network, corridors, served, limit_km)
    return [(row.road, row.direction, round(row.length_km)) for row in found.itertuples()]


def test_gaps_run_between_stations_and_to_the_roads_end(tmp_path):
    network = network_of(
        tmp_path,
        [road([(0, 0), (50, 0), (120, 0), (250, 0)], "trunk", "US 1"), road([(50, 0), (50, 200)], "secondary")],
    )
    assert gaps(network, [(30, 0), (140, 0), (160, 0)], 80) == [("US 1", "both", 110), ("US 1", "both", 90)]
    assert gaps(network, [(30, 0), (140, 0), (160, 0)], 111) == []


def test_a_station_on_one_carriageway_leaves_a_gap_on_the_other(tmp_path):
    network = network_of(
        tmp_path,
        [
            road([(0, 0), (100, 0)], "trunk", "US 1", oneway="yes"),
            road([(100, 2), (0, 2)], "trunk", "US 1", oneway="yes"),
        ],
    )
    assert gaps(network, [(50, 0)], 60) == [("US 1", "westbound", 100)]


def test_a_route_is_followed_round_a_corner_and_a_station_down_a_side_road_does_not_count(tmp_path):
    roads = [
        road([(0, 0), (50, 0)], "trunk", "US 1"),
        road([(50, 0), (50, 50)], "trunk", "US 1"),
        road([(50, 0), (60, 0)], "trunk", "US 2"),
    ]
    assert gaps(network_of(tmp_path, roads), [(55, 0)], 80) == [("US 1", "both", 100)]


def test_a_gap_goes_on_along_the_road_that_a_branch_joins(tmp_path):
    roads = [road([(0, 0), (50, 0), (100, 0)], "trunk", "US 1"), road([(10, 30), (50, 0)], "trunk", "US 2")]
    assert gaps(network_of(tmp_path, roads), [(45, 0), (95, 0)], 80) == [("US 2", "both", 50)]


def test_a_ring_road(tmp_path):
    ring = [(30 * np.cos(a), 30 * np.sin(a)) for a in np.linspace(0, 2 * np.pi, 60)]
    network = network_of(tmp_path, [road([*ring[:-1], ring[0]], "trunk", "R 1")])
    assert sum(km for *_, km in gaps(network, [ring[10]], 150)) == pytest.approx(188, abs=2)
    assert gaps(network, [ring[10], ring[40]], 150) == []


def test_windows_are_all_met_exactly_when_no_gap_is_left(tmp_path):
    roads = [road([(0, 0), (70, 0), (170, 0)], "trunk", "US 1"), road([(10, 60), (70, 0)], "trunk", "US 2")]
    network = network_of(tmp_path, roads)
    corridors = trace_corridors(network, major_links(network, None, None), 65)
    sites = sites_near(
        network,
        located([(20, 0), (60, 0), (70, 0), (115, 0), (140, 0), (40, 30), (55, 15)]).geometry.to_numpy(),
        900,
        0,
    )
    needs, closed = windows(network, corridors, sites, 65), 0
    for plan in (np.array(plan) for size in (2, 3, 4) for plan in combinations(range(7), size)):
        met = all(np.isin(window, plan).any() for window in needs)
        assert met == find_gaps(network, corridors, sites.take(plan), 65).empty
        closed += met
    assert closed
