"""Sum a population raster into zones, a window at a time."""

import math
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyproj
import rasterio
import rasterio.features
import rasterio.windows
import shapely

from fcsgeo import feedback
from fcsgeo.errors import InputError
from fcsgeo.geodesy import WGS84
from fcsgeo.sources.coordinates import parse_crs, to_wgs84
from fcsgeo.study.inputs import Zones

_WINDOW_CELLS = 1024
_MOST_BLOCKS = 2_000_000


def read_raster(path: Path, settings: Zones, area: shapely.Geometry | None) -> gpd.GeoDataFrame:
    """Zones of square blocks of cells, each at the centre of its people, as small as the limit allows."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            raster = rasterio.open(path)
        with raster:
            if raster.count != 1:
                raise InputError(f"{path.name} has {raster.count} bands. Export the one with people per cell.")
            if not (settings.crs or raster.crs) or raster.transform.is_identity:
                raise InputError(f"{path.name} does not say where it lies. Georeference it, or set zones.crs.")
            crs = parse_crs(settings.crs, "zones") if settings.crs else pyproj.CRS(raster.crs.to_wkt())
            outline = gpd.GeoSeries([area.segmentize(0.05)], crs=WGS84).to_crs(crs).iloc[0] if area else None
            blocks = _sum_blocks(raster, outline, path.name)
            transform = raster.transform
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path.name} cannot be read as a raster ({error}). Download it again.") from None
    rows, columns = np.nonzero(blocks[0])
    if not len(rows):
        raise InputError(f"{path.name} has no people{' in the area' if area else ''}. Check the file and zones.crs.")
    side = 1
    while True:
        zones, zone = np.unique((rows // side) * blocks.shape[2] + columns // side, return_inverse=True)
        if len(zones) <= settings.raster_zones:
            break
        side = max(side + 1, int(side * math.sqrt(len(zones) / settings.raster_zones)))
    people, x_sum, y_sum = (np.bincount(zone, layer[rows, columns]) for layer in blocks)
    x, y = rasterio.transform.xy(transform, y_sum / people, x_sum / people)
    feedback.note(f"{path.name}: summed {people.sum():,.0f} people into {len(people):,} zones.")
    points = to_wgs84(gpd.GeoSeries(shapely.points(x, y)), crs, path.name, "zones")
    return gpd.GeoDataFrame({"id": (points.index + 1).astype(str), "name": "", "weight": people}, geometry=points)


def _sum_blocks(raster: rasterio.DatasetReader, outline: shapely.Geometry | None, name: str) -> np.ndarray:
    """People, and their summed column and row numbers, on a grid that is coarse enough to hold in memory."""
    whole = rasterio.windows.Window(0, 0, raster.width, raster.height)
    if outline is not None:
        try:
            whole = rasterio.features.geometry_window(raster, [outline])
        except rasterio.errors.WindowError:
            raise InputError(f"{name} does not overlap the area. Check the file and zones.crs.") from None
    side = math.ceil(math.sqrt(whole.width * whole.height / _MOST_BLOCKS))
    blocks = np.zeros((3, int(whole.height) // side + 1, int(whole.width) // side + 1))
    windows = rasterio.windows.subdivide(whole, _WINDOW_CELLS, _WINDOW_CELLS)
    negative = 0
    with feedback.progress(f"Reading {name}", len(windows)) as advance:
        for window in windows:
            cells = raster.read(1, window=window, masked=True).astype(float) * raster.scales[0] + raster.offsets[0]
            people = np.nan_to_num(cells.filled(0), posinf=0, neginf=0)
            if outline is not None:
                people[rasterio.features.geometry_mask([outline], people.shape, raster.window_transform(window))] = 0
            negative += int((people < 0).sum())
            rows, columns = np.nonzero(people > 0)
            values = people[rows, columns]
            rows, columns = rows + int(window.row_off), columns + int(window.col_off)
            block = ((rows - int(whole.row_off)) // side, (columns - int(whole.col_off)) // side)
            for layer, amount in zip(blocks, (values, values * columns, values * rows), strict=True):
                np.add.at(layer, block, amount)
            advance(1)
    if negative:
        feedback.warn(f"{name}: {negative:,} cells are negative, and were taken to have no data.")
    return blocks
