"""Flows from the user's own origin-destination table."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse

from fcsgeo import feedback
from fcsgeo.demand.gravity import Floats
from fcsgeo.errors import InfeasibleError, InputError
from fcsgeo.network.graph import Indices
from fcsgeo.network.routes import Routes
from fcsgeo.sources.table import code
from fcsgeo.text import counted, suggestion


@dataclass(frozen=True)
class TripTable:
    """Trips a day from each place (a row) to each other (a column)."""

    matrix: sparse.csr_array

    @property
    def pairs(self) -> int:
        """The number of trips to route."""
        return int(self.matrix.nnz)

    def destinations(self, origin: int) -> Indices:
        """The places that have trips from this one."""
        return self.matrix.indices[self.matrix.indptr[origin] : self.matrix.indptr[origin + 1]].astype(np.int64)

    def flows(self, routes: Routes) -> Floats:
        """The flow of each routed trip."""
        flow = np.asarray(self.matrix[routes.origin, routes.destination], dtype=float)
        if len(flow) < self.pairs:
            feedback.warn(
                f"Left out {counted(self.pairs - len(flow), 'pair')} of zones with no road between them: "
                f"{1 - flow.sum() / self.matrix.sum():.1%} of trips."
            )
        return flow


def trips_between(trips: pd.DataFrame, zones: gpd.GeoDataFrame, place_of: Indices) -> TripTable:
    """Sum the table's rows by place. Its zones are known by their ids or, failing that, their names."""
    ends = trips[["origin", "destination"]]
    by = max(("id", "name"), key=lambda column: ends.isin(set(zones[column].map(code))).sum().sum())
    keys = zones[by].map(code)
    unknown = ~ends.isin(set(keys[~keys.duplicated(keep=False)]) - {""})
    if unknown.any(axis=None):
        row, column = unknown.stack().idxmax()
        value = ends.loc[row, column]
        hint = "Give each zone its own." if value in set(keys) else suggestion(value, zones[by])
        raise InputError(
            f"demand.trips, row {row}: the {column} '{value}' is not the {by} of exactly one zone in the area. {hint}"
        )
    origin, destination = (ends[column].map(dict(zip(keys, place_of, strict=True))).to_numpy() for column in ends)
    flow = trips["trips_per_day"].to_numpy()
    dropped = (origin < 0) | (destination < 0)
    for left_out, why in (
        (dropped, "to or from zones that were left out"),
        (~dropped & (origin == destination), "that start and end at one point"),
    ):
        if flow[left_out].any():
            feedback.warn(f"Left out {flow[left_out].sum() / flow.sum():.1%} of the table's trips, {why}.")
    used = ~dropped & (origin != destination) & (flow > 0)
    if not used.any():
        raise InfeasibleError("There are no trips between different zones in demand.trips. Check the table.")
    return TripTable(sparse.csr_array((flow[used], (origin[used], destination[used])), shape=(place_of.max() + 1,) * 2))
