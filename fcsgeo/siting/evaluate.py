"""Score a given set of open sites, independently of any solver."""

import numpy as np
from numpy.typing import NDArray

from fcsgeo.compiled import kernel
from fcsgeo.siting.problem import Problem, Sites

# Distances are sums of floats: a leg that is as long as the range, to a millimetre, can be driven.
RANGE_TOLERANCE_KM = 1e-6


def open_mask(problem: Problem, sites: Sites) -> NDArray[np.bool_]:
    """For each site, whether it is among `sites` or the existing stations."""
    is_open = np.zeros(problem.trees.n_sites, dtype=np.bool_)
    is_open[sites] = is_open[problem.existing] = True
    return is_open


def captured(problem: Problem, sites: Sites) -> NDArray[np.bool_]:
    """For each tree entry, whether `sites` and the existing stations capture a trip that ends there."""
    trees, is_open = problem.trees, open_mask(problem, sites)
    if problem.range_km is None:
        return trees.per_route(is_open.astype(float)) > 0
    return completed(trees.parent, trees.km, np.append(is_open, False)[trees.site], float(problem.range_km))


def captured_share(problem: Problem, sites: Sites) -> float:
    """Equation 1, as a share of all demand."""
    demand = problem.trees.demand
    return float((demand * captured(problem, sites)).sum() / demand.sum())


def demand_per_stop(problem: Problem, sites: Sites) -> NDArray[np.float64]:
    """For each tree entry, its trip's demand split equally among the stations on the route (equation 9)."""
    stops = problem.trees.per_route(open_mask(problem, sites).astype(float))
    return problem.trees.demand * captured(problem, sites) / np.maximum(stops, 1)


def arrivals_per_hour(problem: Problem, sites: Sites) -> NDArray[np.float64]:
    """Equation 9, for every site; 0 at those with no station."""
    return problem.trees.per_site(demand_per_stop(problem, sites)) * open_mask(problem, sites)


@kernel
def completed(
    parent: NDArray[np.int32], km: NDArray[np.float64], station: NDArray[np.bool_], range_km: float
) -> NDArray[np.bool_]:
    """Whether a car that leaves half full reaches each entry at least half full, so that it can go back."""
    empty_at_km = np.empty(len(parent))
    result = np.empty(len(parent), dtype=np.bool_)
    for entry in range(len(parent)):
        reach = range_km / 2 if parent[entry] < 0 else empty_at_km[parent[entry]]
        if station[entry] and km[entry] <= reach + RANGE_TOLERANCE_KM:
            reach = km[entry] + range_km
        empty_at_km[entry] = reach
        result[entry] = km[entry] + range_km / 2 <= reach + RANGE_TOLERANCE_KM
    return result
