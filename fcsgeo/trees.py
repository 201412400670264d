"""Every trip's route, as one tree per origin in flat arrays, and the two passes over them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fcsgeo.compiled import kernel


@dataclass(frozen=True)
class RouteTrees:
    """Shortest-path trees, pruned to the sites that they touch and the ends of trips.

    Tree ``t`` holds entries ``start[t]`` to ``start[t + 1]`` in depth-first order, its root first, so a
    parent comes before its children and a subtree is contiguous. A trip runs from a root to an entry, both
    included. **A site occurs at most once between a root and any entry**, so sums along a route count it
    once; it may occur in several branches of one tree.

    Attributes
    ----------
    n_sites
        Sites are numbered from 0 to ``n_sites - 1``. Some may lie on no route.
    parent
        Index of the entry before this one on the route; -1 at a root.
    site
        The site that serves the route here; -1 at a root or a trip's end that has none.
    km
        Distance from the root along the route.
    demand
        Charges an hour of the trip that ends here; 0 where none does.
    """

    n_sites: int
    start: NDArray[np.int64]
    parent: NDArray[np.int32]
    site: NDArray[np.int32]
    km: NDArray[np.float64]
    demand: NDArray[np.float64]

    def per_site(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each site, the sum of `values` (one per entry) over the trips that pass it."""
        return np.bincount(self.site + 1, sum_up(self.parent, values), minlength=self.n_sites + 1)[1:].astype(float)

    def per_route(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each entry, the sum of `values` (one per site) over the sites from the root to it."""
        return sum_down(self.parent, np.append(values, 0.0)[self.site])


@kernel
def sum_up(parent: NDArray[np.int32], values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each entry's value plus the values of all entries beyond it."""
    total = values.copy()
    for entry in range(len(parent) - 1, -1, -1):
        if parent[entry] >= 0:
            total[parent[entry]] += total[entry]
    return total


@kernel
def sum_down(parent: NDArray[np.int32], values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each entry's value plus the values of all entries between it and the root."""
    total = values.copy()
    for entry in range(len(parent)):
        if parent[entry] >= 0:
            total[entry] += total[parent[entry]]
    return total
