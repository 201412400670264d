"""The user's own origin-destination table."""

import numpy as np
import pandas as pd

from fcsgeo import feedback
from fcsgeo.errors import InputError
from fcsgeo.sources.files import read_table
from fcsgeo.sources.table import code
from fcsgeo.study.section import FileInput
from fcsgeo.text import listing


def read_trips(settings: FileInput) -> pd.DataFrame:
    """Rows of `origin` and `destination` (a zone's id or name, as ids are compared) and `trips_per_day`."""
    table = read_table(settings, "demand.trips")
    origin = table.find("origin", "from", "origin_id", "from_zone", "o")
    destination = table.find("destination", "to", "destination_id", "to_zone", "dest", "d")
    flow = table.find("trips_per_day", "trips", "flow_per_day", "flow", "vehicles", "count")
    if not (origin and destination and flow):
        raise InputError(
            f"{table.name} needs the columns origin, destination and trips_per_day, with a row for each pair. "
            f"It has {listing(table.columns, most=12)}."
        )
    trips = table.numbers(flow)
    table.refuse(~(trips >= 0), flow, "is not a number of trips. Write 0 for none")
    feedback.note(f"{table.name}: {np.sum(trips):,.0f} trips a day, from '{origin}' to '{destination}'.")
    ends = {"origin": table.text(origin).map(code), "destination": table.text(destination).map(code)}
    return pd.DataFrame(ends | {"trips_per_day": trips})
