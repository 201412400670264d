"""Random small siting problems, and answers to them by trying every plan on explicit paths."""

from itertools import combinations, pairwise

import numpy as np

from fcsgeo.siting.problem import Problem
from fcsgeo.trees import RouteTrees

RULES = ["plain", "existing", "required", "forbidden", "spacing", "budget", "range", "all", "all_by_budget"]


def random_trees(random, n_sites, n_trees=8, size=14, shortest_km=0):
    parent, site, km, start = [], [], [], [0]
    for _ in range(n_trees):
        route = []
        for _ in range(size):
            if len(route) > 1 and random.random() < 0.45:
                del route[random.integers(1, len(route)) :]
            unused = [-1] + [s for s in range(n_sites) if s not in {site[entry] for entry in route}]
            parent.append(route[-1] if route else -1)
            km.append(km[route[-1]] + 10.0 * random.integers(0, 5) if route else 0.0)
            site.append(random.choice(unused))
            route.append(len(parent) - 1)
        start.append(len(parent))
    km = np.array(km)
    demand = random.integers(1, 20, len(km)) * (random.random(len(km)) < 0.6) * (km > shortest_km)
    return RouteTrees(
        n_sites, np.array(start), np.array(parent, np.int32), np.array(site, np.int32), km, demand.astype(float)
    )


def random_problem(seed, rule, n_sites=11):
    random = np.random.default_rng(seed)
    every = rule.startswith("all")
    range_km = 60.0 if rule == "range" or (every and seed % 2) else None
    order = random.permutation(n_sites)
    options = {"stations": int(random.integers(1, 5)), "range_km": range_km}
    for index, name in enumerate(("existing", "required", "forbidden")):
        if rule == name or every:
            options[name] = order[index : index + 1]
    if rule == "spacing" or every:
        options |= {"position_km": random.random((n_sites, 2)) * 100, "min_spacing_km": 45.0 if not every else 25.0}
    if rule.endswith("budget"):
        options |= {
            "stations": None,
            "budget": float(random.integers(4, 12)),
            "cost": random.integers(1, 6, n_sites) * 1.0,
        }
    return Problem(random_trees(random, n_sites, shortest_km=30 if range_km else 0), **options)


def paths(trees):
    """Each trip as (demand, length, [(km, site), ...])."""
    found = []
    for trip in np.flatnonzero(trees.demand):
        entry, stops = trip, []
        while entry >= 0:
            stops.insert(0, (trees.km[entry], trees.site[entry]))
            entry = trees.parent[entry]
        found.append((trees.demand[trip], trees.km[trip], stops))
    return found


def drives(length, station_kms, range_km):
    """Drive there and back. The car leaves half full, fills up at every station, and comes home half full."""
    charge = range_km / 2
    for here, there in pairwise([0, *station_kms, length, *station_kms[::-1], 0]):
        charge -= abs(there - here)
        if charge < -1e-9:
            return False
        if there in station_kms:
            charge = range_km
    return charge >= range_km / 2 - 1e-9


def share(problem, plan, trips=None):
    stations, total = {*plan, *problem.existing}, 0
    for demand, length, stops in trips or paths(problem.trees):
        kms = [km for km, site in stops if site in stations]
        total += demand * bool(kms and (not problem.range_km or drives(length, kms, problem.range_km)))
    return total / problem.trees.demand.sum()


def keeps_rules(problem, plan):
    plan = set(plan)
    if plan & {*problem.forbidden, *problem.existing} or not plan >= set(problem.required):
        return False
    if problem.budget is not None and problem.cost[list(plan)].sum() > problem.budget:
        return False
    return not problem.min_spacing_km or all(
        np.linalg.norm(problem.position_km[new] - problem.position_km[other]) >= problem.min_spacing_km
        for new in plan
        for other in {*plan, *problem.existing} - {new}
    )


def best_share(problem, sizes=None):
    """The optimum; None if no plan keeps the rules."""
    n_sites, trips = problem.trees.n_sites, paths(problem.trees)
    sizes = sizes or (range(n_sites + 1) if problem.stations is None else [problem.stations])
    plans = (plan for size in sizes for plan in combinations(range(n_sites), size) if keeps_rules(problem, plan))
    return max((share(problem, plan, trips) for plan in plans), default=None)
