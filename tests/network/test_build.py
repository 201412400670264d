import numpy as np
import pytest
import shapely

from fcsgeo import feedback
from fcsgeo.network.access import snap
from tests.support import divided_highway, located, network_of


def pieces(folder, shapes, columns=None, **settings):
    network = network_of(folder, located(shapes, **columns or {}), **settings)
    return network.components("weak").max() + 1, len(network.links)


MAIN = [(0, 0), (80, 0)]


@pytest.mark.parametrize(
    ("shapes", "expected"),
    [
        ([[(0, 0), (1, 0), (2, 0)], [(1, -1), (1, 0), (1, 1)]], (1, 4)),  # a shared vertex
        ([[(0, 0), (2, 0)], [(1, -1), (1, 1)]], (2, 2)),  # a bridge
        ([[(0, 0), (2, 0)], [(1, 0.003), (1, 1)]], (1, 3)),  # a T that falls short
        ([[(0, 0), (2, 0)], [(1, -0.003), (1, 1)]], (1, 3)),  # and one that overshoots
        ([[(0, 0), (2, 0)], [(1, 0.002), (1, 1)], [(1.001, -0.002), (1, -1)]], (1, 4)),
        ([[(0, 0), (1, 0)], [(1.004, 0), (2, 0)]], (1, 2)),  # a gap
        ([[(0, 0), (1, 0)], [(1.02, 0), (2, 0)]], (2, 2)),
        ([shapely.MultiLineString([[(0, 0), (1, 0)], [(1, 0), (1, 1)]])], (1, 2)),
    ],
)
def test_lines_become_a_network(tmp_path, shapes, expected):
    assert pieces(tmp_path, shapes) == expected


def test_a_t_junction_on_a_long_straight_line_of_latitude(tmp_path):
    layer = located([MAIN, MAIN]).set_geometry(
        [shapely.LineString([(10, 60), (12, 60)]), shapely.LineString([(11, 60), (11, 61)])], crs=4326
    )
    with feedback.collect() as messages:
        assert len(network_of(tmp_path, layer).links) == 3
    assert any("Repaired 1 T-junction" in note for note in messages.notes)


def test_crossings_join_on_request_but_never_at_a_bridge(tmp_path):
    shapes = [[(0, 0), (3, 0)], [(1, -1), (1, 1)], [(2, -1), (2, 1)]]
    with feedback.collect() as messages:
        assert pieces(tmp_path, shapes, {"bridge": ["", "", "yes"]}, join_crossings=True) == (2, 5)
    assert "2 unconnected pieces" in messages.warnings[0]


def test_zones_never_join_a_motorway_between_exits(tmp_path):
    network, access, km = snap(
        network_of(tmp_path, divided_highway()), located([(9.4, 0), (0, 0)]).geometry.to_numpy(), 50
    )
    assert km[0] == pytest.approx(np.hypot(0.6, 0.12), rel=1e-3)
    # At the cut end of the divided road, trips leave by one carriageway and arrive by the other.
    assert network.lonlat[access.leave[1], 1] < network.lonlat[access.arrive[1], 1]


def test_a_zone_by_a_long_road_gets_a_node_and_a_fragment_is_passed_over(tmp_path):
    before = network_of(tmp_path, located([MAIN, [(2, 1), (2.3, 1)]]))
    network, _, km = snap(before, located([(40, 1), (2, 1.2)]).geometry.to_numpy(), 50)
    assert km == pytest.approx([1, np.hypot(2, 1.2)], abs=0.15)
    assert network.links["length_km"].sum() == pytest.approx(before.links["length_km"].sum())
