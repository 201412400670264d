import numpy as np
import pandas as pd

from fcsgeo.operations.sizing import size_stations
from fcsgeo.study.operations import Charging, Outlets

KONG = Charging(preset="kong2017")
MODERN = Charging()


def size(arrivals, charging=KONG, built=np.nan, grid_kw=np.nan, **settings):
    names = [f"S{index}" for index in range(len(arrivals))]
    table = pd.DataFrame({"name": names, "arrivals_per_hour": arrivals, "outlets": built, "grid_limit_kw": grid_kw})
    return size_stations(table, Outlets(**settings), charging)
