"""Distances on the WGS 84 ellipsoid, for longitudes and latitudes in degrees."""

import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike, NDArray

WGS84 = "EPSG:4326"
_GEOD = pyproj.Geod(ellps="WGS84")


def distance_km(lon1: ArrayLike, lat1: ArrayLike, lon2: ArrayLike, lat2: ArrayLike) -> NDArray[np.float64]:
    """Geodesic distances between pairs of points."""
    ends = [np.array(values, dtype=float, ndmin=1) for values in np.broadcast_arrays(lon1, lat1, lon2, lat2)]
    # pyproj takes a one-element array for a scalar, which NumPy deprecates.
    x1, y1, x2, y2 = (end.tolist() if end.size == 1 else end for end in ends)
    return np.asarray(_GEOD.inv(x1, y1, x2, y2)[2]) / 1000


def length_km(lines: ArrayLike) -> NDArray[np.float64]:
    """Geodesic lengths of single-part lines."""
    lines = np.asarray(lines)
    xy, line = shapely.get_coordinates(lines, return_index=True)
    inside = line[1:] == line[:-1]
    steps = distance_km(*xy[:-1][inside].T, *xy[1:][inside].T)
    return np.bincount(line[1:][inside], steps, minlength=len(lines)).astype(float)


def position_km(lon: ArrayLike, lat: ArrayLike) -> NDArray[np.float64]:
    """Earth-centred x, y, z, for nearest-neighbour searches that work anywhere on the globe.

    The straight line between two positions is within 0.01% of the geodesic up to 300 km.
    """
    lam, phi = np.radians(lon), np.radians(lat)
    normal = _GEOD.a / 1000 / np.sqrt(1 - _GEOD.es * np.sin(phi) ** 2)
    ring = normal * np.cos(phi)
    return np.column_stack([ring * np.cos(lam), ring * np.sin(lam), normal * (1 - _GEOD.es) * np.sin(phi)])


def local_crs(geometries: ArrayLike) -> pyproj.CRS:
    """A metric projection centred on the geometries, for short distances between points and lines.

    It keeps angles; its scale is off by 0.04% at 250 km from the centre and by 3% at 2,200 km.
    """
    xy = shapely.get_coordinates(geometries)
    x, y, z = position_km(*xy[:: max(1, len(xy) // 10_000)].T).mean(axis=0)
    lon, lat = np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
    return pyproj.CRS(f"+proj=stere +lon_0={lon:.3f} +lat_0={lat:.3f} +datum=WGS84 +units=m")


def bearing_degrees(start: NDArray[np.float64], end: NDArray[np.float64]) -> NDArray[np.float64]:
    """Compass bearings between rows of longitude and latitude that lie close together."""
    east = ((end[:, 0] - start[:, 0] + 180) % 360 - 180) * np.cos(np.radians(start[:, 1]))
    return np.degrees(np.arctan2(east, end[:, 1] - start[:, 1])) % 360


def angle_degrees(bearing: ArrayLike, other: ArrayLike) -> NDArray[np.float64]:
    """The angles between bearings, from 0 to 180."""
    return np.abs((np.subtract(bearing, other) + 180) % 360 - 180)
