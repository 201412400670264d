"""A proven upper bound on a choice: the Lagrangian dual, which tends to the linear program's value.

A primal-dual iteration (Chambolle and Pock's, with one step size per site) moves a fractional plan uphill
while the sites' running sums, their *pressure*, set the trips' multipliers. The multipliers are never
stored, so a state is a few numbers a site, and every iterate gives a valid bound however far from converged.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fcsgeo.compiled import kernel
from fcsgeo.siting.choice import TOLERANCE, Choice
from fcsgeo.siting.effort import Effort
from fcsgeo.siting.objective import Floats
from fcsgeo.siting.problem import Sites

_DUAL_STEP = 0.1
_PRIMAL_STEP = 8.0
_WARM_LEVEL = 1.0
_CHECK_EVERY = 10
_AVERAGING = 8
_CLIQUES_EVERY = 30
_IN_SUPPORT = 0.02


@dataclass(frozen=True)
class Bound:
    """A plane above the objective, what it proves, and the state from which a like choice can go on.

    Attributes
    ----------
    share
        No plan captures more.
    margin
        For each site, how far the bound falls if it must be chosen (when negative) or must not be.
    fraction
        The fractional plan.
    cliques
        Sets of sites, by name, of which the spacing allows one, with their multipliers.
    """

    share: float
    constant: float
    slope: Floats
    margin: Floats
    fraction: Floats
    names: Sites
    cliques: list[tuple[Sites, float]]

    def with_at_most(self, most: int) -> Floats:
        """What the same plane proves for plans of 0, 1, ... `most` sites."""
        gains = np.sort(np.append(np.maximum(self.slope, 0), np.zeros(most)))[::-1][:most]
        return self.constant + np.append(0, np.cumsum(gains))


def relax(
    choice: Choice, effort: Effort, passes: int, *, start: Bound | None = None, enough: float = -np.inf
) -> Bound:
    """Bound a choice that has sites, in at most `passes`, or fewer if the bound falls to `enough`."""
    objective, n_sites = choice.objective, len(choice.names)
    by_cost = np.isfinite(choice.budget)
    weight, room = (
        (choice.cost, choice.budget + TOLERANCE) if by_cost else (np.ones(n_sites), float(choice.count))
    )
    scale = np.maximum(objective.passing, max(objective.passing.max(), TOLERANCE) / 1000)
    step = _PRIMAL_STEP / scale
    if start is None:
        fraction, level = np.full(n_sites, min(1.0, room / max(weight.sum(), TOLERANCE))), 0.0
    else:
        fraction, level = start.fraction[np.searchsorted(start.names, choice.names)], _WARM_LEVEL
    pressure = level * fraction
    cliques = _Cliques(choice, scale, start)
    ahead, mean_fraction, price = fraction.copy(), fraction.copy(), 0.0
    mean_constant, mean_slope = 0.0, np.zeros(n_sites)
    best = (np.inf, 0.0, mean_slope, mean_slope)
    for done in range(1, passes + 1):
        pressure += _DUAL_STEP * ahead
        level += _DUAL_STEP
        constant, slope = objective.plane(pressure, level)
        effort.spend(objective.size + 10 * n_sites)
        if choice.spacing_km:
            if done % _CLIQUES_EVERY == _CHECK_EVERY:
                cliques.separate(mean_fraction)
            constant, slope = cliques.charge(constant, slope, ahead)
        blend = _AVERAGING / (done + _AVERAGING - 1)
        mean_constant += blend * (constant - mean_constant)
        price = _advance(
            fraction, ahead, mean_fraction, mean_slope, slope, step, weight, room, choice.exact, price, blend
        )
        if done % _CHECK_EVERY == 0 or done == passes or effort.halt:
            for height, rise in ((constant, slope), (mean_constant, mean_slope.copy())):
                share, margin = _best_on_plane(rise, weight, room, choice.exact)
                if height + share < best[0]:
                    best = (float(height + share), height, rise, margin)
            if best[0] <= enough or effort.halt:
                break
    return Bound(*best, mean_fraction, choice.names, cliques.named())


def _best_on_plane(slope: Floats, weight: Floats, room: float, exact: bool) -> tuple[float, Floats]:
    """The fractional knapsack's value and reduced costs, by its dual: any price of room gives a bound."""
    ratio = slope / np.maximum(weight, 1e-300)
    order = np.argsort(-ratio)
    last = np.searchsorted(np.cumsum(weight[order]), room)
    price = ratio[order[last]] if last < len(order) and room > 0 else 0.0
    price = price if exact else max(price, 0.0)
    margin = slope - price * weight
    return price * room + float(np.maximum(margin, 0).sum()), margin


@kernel
def _advance(
    fraction: Floats, ahead: Floats, mean_fraction: Floats, mean_slope: Floats, slope: Floats, step: Floats,
    weight: Floats, room: float, exact: bool, price: float, blend: float,
) -> float:  # fmt: skip
    """Step uphill and back into the room, in place. The price of room is found by safeguarded Newton steps."""
    low, high = -1e3 if exact else 0.0, np.inf
    for _ in range(60):
        used, rate = 0.0, 0.0
        for site in range(len(fraction)):
            moved = fraction[site] + step[site] * (slope[site] - price * weight[site])
            used += weight[site] * min(max(moved, 0.0), 1.0)
            rate += step[site] * weight[site] ** 2 * (0 < moved < 1)
        if abs(used - room) < 1e-6 * room or (used < room and price <= low):
            break
        low, high = (price, high) if used > room else (low, price)
        price += (used - room) / rate if rate else np.inf
        if not low < price < high:
            price = (low + high) / 2 if high < np.inf else 2 * abs(low) + 1e-6
    for site in range(len(fraction)):
        moved = min(max(fraction[site] + step[site] * (slope[site] - price * weight[site]), 0.0), 1.0)
        ahead[site], fraction[site] = 2 * moved - fraction[site], moved
        mean_fraction[site] += blend * (moved - mean_fraction[site])
        mean_slope[site] += blend * (slope[site] - mean_slope[site])
    return price


class _Cliques:
    """The spacing rule as cuts: sets of sites that are all too close to each other, with a price on each."""

    def __init__(self, choice: Choice, scale: Floats, start: Bound | None) -> None:
        self.choice, self.scale = choice, scale
        inherited = [(choice.numbered(names), price) for names, price in (start.cliques if start else [])]
        self.members = [sites for sites, _ in inherited if len(sites) > 1]
        self.price = np.array([price for sites, price in inherited if len(sites) > 1])
        self._index()

    def _index(self) -> None:
        sites, starts = np.concatenate([[], *self.members]), np.cumsum([0, *map(len, self.members)])
        shape = (len(self.members), len(self.scale))
        self.rows = sparse.csr_array((np.ones(len(sites)), sites.astype(int), starts), shape=shape)
        self.columns = self.rows.T.tocsr()
        crowding = np.maximum(self.columns.sum(axis=1), 1)
        self.step = (
            _DUAL_STEP / 2 * np.array([(self.scale / crowding)[sites].mean() for sites in self.members])
        )

    def separate(self, fraction: Floats) -> None:
        """Grow a clique round each site of the fractional plan, and keep those that hold more than one station."""
        known = {sites.tobytes() for sites in self.members}
        for seed in np.flatnonzero(fraction > _IN_SUPPORT):
            sites = np.flatnonzero(self.choice.too_close(np.array([seed]))[0])
            if fraction[sites].sum() > 1.01:
                sites = sites[np.lexsort((-self.scale[sites], -fraction[sites], sites != seed))]
                clique = np.sort(sites[_grow(self.choice.position_km[sites], self.choice.spacing_km)])
                if fraction[clique].sum() > 1.01 and clique.tobytes() not in known:
                    known.add(clique.tobytes())
                    self.members.append(clique)
        self.price = np.append(self.price, np.zeros(len(self.members) - len(self.price)))
        self._index()

    def charge(self, constant: float, slope: Floats, fraction: Floats) -> tuple[float, Floats]:
        """Move the prices towards relieving overfull cliques, and add them to a plane."""
        self.price = np.maximum(self.price + self.step * (self.rows @ fraction - 1), 0)
        return constant + float(self.price.sum()), slope - self.columns @ self.price

    def named(self) -> list[tuple[Sites, float]]:
        """The cliques that bind."""
        return [
            (self.choice.names[sites], price)
            for sites, price in zip(self.members, self.price, strict=True)
            if price
        ]


@kernel
def _grow(position_km: Floats, spacing_km: float) -> np.ndarray:
    """Take each position in turn that is too close to all those taken."""
    taken = [0]
    for site in range(1, len(position_km)):
        for other in taken:
            square = 0.0
            for axis in range(position_km.shape[1]):
                square += (position_km[site, axis] - position_km[other, axis]) ** 2
            if np.sqrt(square) >= spacing_km:
                break
        else:
            taken.append(site)
    return np.array(taken)
