"""OpenStreetMap's road classes, in which every source's classes are expressed."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

# Most important first, with the speed assumed where a road states none.
SPEED_KMH = {
    "motorway": 110.0,
    "trunk": 90.0,
    "primary": 75.0,
    "secondary": 60.0,
    "tertiary": 50.0,
    "unclassified": 40.0,
    "residential": 30.0,
    "service": 20.0,
}
CLASSES = list(SPEED_KMH)
UNKNOWN = "road"
_UNKNOWN_LIKE = "secondary"
_RAMP_SPEED_SHARE = 0.6

NOT_FOR_CARS = frozenset(
    [
        "footway",
        "path",
        "cycleway",
        "steps",
        "pedestrian",
        "bridleway",
        "corridor",
        "track",
        "proposed",
        "construction",
        "abandoned",
        "platform",
        "raceway",
        "busway",
        "elevator",
    ]
)

# FHWA functional systems (by number and name) and Census MTFCC codes.
_SYNONYMS = {
    "1": "motorway", "2": "motorway", "3": "trunk", "4": "primary", "5": "secondary", "6": "tertiary",
    "7": "residential", "interstate": "motorway", "freeway": "motorway", "expressway": "trunk",
    "principal_arterial": "trunk", "minor_arterial": "primary", "arterial": "primary",
    "major_collector": "secondary", "collector": "secondary", "minor_collector": "tertiary",
    "local": "residential", "living_street": "residential", "ramp": "motorway_link",
    "s1100": "motorway", "s1200": "primary", "s1400": "residential", "s1630": "motorway_link",
}  # fmt: skip


def standard_class(text: str) -> str:
    """The OpenStreetMap class that a layer's own word or code stands for; ``road`` if none."""
    word = re.sub(r"\W+", "_", text.casefold().split(";")[0].strip())
    word = _SYNONYMS.get(word, word)
    return word if word.removesuffix("_link") in SPEED_KMH or word in NOT_FOR_CARS else UNKNOWN


def classes_for(size_km2: float) -> list[str]:
    """The classes that carry the traffic between zones in an area of this size."""
    least = "tertiary" if size_km2 <= 20_000 else "secondary" if size_km2 <= 60_000 else "primary"
    return CLASSES[: CLASSES.index(least) + 1]


def with_ramps(classes: list[str]) -> list[str]:
    """The classes and their ramps."""
    return [*classes, *(f"{name}_link" for name in classes if name in CLASSES[:5])]


def is_ramp(highway: pd.Series) -> NDArray[np.bool_]:
    """Which roads are ramps or slip roads."""
    return highway.str.endswith("_link").to_numpy(dtype=bool)


def rank(highway: pd.Series) -> NDArray[np.int64]:
    """Each road's place in `CLASSES`: 0 for a motorway or its ramp."""
    places = {name: place for place, name in enumerate(CLASSES)} | {UNKNOWN: CLASSES.index(_UNKNOWN_LIKE)}
    return highway.str.removesuffix("_link").map(places).to_numpy(dtype=np.int64)


def usual_speed_kmh(highway: pd.Series) -> NDArray[np.float64]:
    """The speed assumed for each road's class."""
    return np.array(list(SPEED_KMH.values()))[rank(highway)] * np.where(is_ramp(highway), _RAMP_SPEED_SHARE, 1)


def stated_speed_kmh(text: str, *, mph: bool = False) -> float:
    """The mean of the speeds in a tag such as ``55 mph`` or ``50;70``; NaN if it has none."""
    speeds = [
        float(number.replace(",", ".")) * (1.609344 if unit == "mph" or (mph and not unit) else 1)
        for number, unit in re.findall(r"(?<![-\d])(\d+(?:[.,]\d+)?)\s*(mph|km)?", text.casefold())
    ]
    speeds = [speed for speed in speeds if 0 < speed < 300]
    return sum(speeds) / len(speeds) if speeds else np.nan
