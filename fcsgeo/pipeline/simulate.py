"""Replay a plan's stations, and set the simulation beside the formulas."""

import numpy as np
import pandas as pd

from fcsgeo import feedback
from fcsgeo.errors import StudyError
from fcsgeo.operations.simulation import simulate_station
from fcsgeo.operations.station import day_profile
from fcsgeo.outputs.plan import Plan
from fcsgeo.study.operations import Charging


def simulate(plan: Plan, *, period: str = "peak", drivers: int = 10_000, seed: int = 0) -> pd.DataFrame:
    """Simulate each station with its own charging times.

    Parameters
    ----------
    period
        ``peak`` holds the peak hour's arrivals steady, as the formulas do. ``day`` replays the hourly profile.
    drivers
        About how many arrive at each station.

    Returns
    -------
    DataFrame
        A row a station. `blocking` and `wait_minutes` are the formulas'; each has `_simulated`, `_low` and
        `_high` beside it, the last two being a 95% confidence interval.
    """
    if period not in ("peak", "day") or drivers < 100 or seed < 0:
        raise StudyError("The period must be peak or day, the drivers at least 100, and the seed 0 or more.")
    study = plan.summary["study"]
    charging, spaces = Charging.model_validate(study["charging"]), study["outlets"]["waiting_spaces"]
    profile = day_profile(charging)
    profile, prefix = (np.full(24, profile.max()), "peak_") if period == "peak" else (profile, "")
    rows = []
    with feedback.progress("Simulating", len(plan.stations)) as advance:
        for station in plan.stations.to_dict("records"):
            estimates = simulate_station(
                station["arrivals_per_hour"] * profile,
                station["outlets"],
                station["socr_percent"],
                spaces,
                charging,
                drivers=drivers,
                seed=seed * 100_003 + station["station_id"],
            )
            row = {key: station[key] for key in ("station_id", "name", "outlets")}
            for key, found in zip(("blocking", "wait_minutes"), estimates, strict=True):
                row |= {
                    key: station[prefix + key],
                    f"{key}_simulated": found.mean,
                    f"{key}_low": found.low,
                    f"{key}_high": found.high,
                }
            rows.append(row)
            advance(1)
    return pd.DataFrame(rows)
