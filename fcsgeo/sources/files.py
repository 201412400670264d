"""The one reader behind every input: any table or vector file in, a `Table` out."""

import io
import json
import re
import tempfile
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely

from fcsgeo import feedback
from fcsgeo.errors import InputError
from fcsgeo.geodesy import WGS84
from fcsgeo.sources import numerals
from fcsgeo.sources.coordinates import parse_crs, to_wgs84
from fcsgeo.sources.spreadsheets import TEXT_SUFFIXES, WORKBOOK_SUFFIXES, read_spreadsheet, read_text
from fcsgeo.sources.table import Table
from fcsgeo.study.section import FileInput
from fcsgeo.text import listing, suggestion

_COORDINATE_COLUMNS = (
    (("longitude", "lon", "long", "lng", "intptlong", "intptlon", "intptlon20"),
     ("latitude", "lat", "intptlat", "intptlat20")),
    (("x", "point_x", "x_coord", "easting"), ("y", "point_y", "y_coord", "northing")),
)  # fmt: skip
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".tfw")
RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".img")


def checked_path(settings: FileInput, key: str, *, streamed: bool = False) -> Path:
    """The section's file, if it is there and not too large."""
    path = settings.file
    if path is None:
        raise InputError(f"The study names no file in {key}.file. Add one.")
    if not path.exists():
        siblings = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        hint = suggestion(path.name, siblings) if siblings else "Paths are relative to the study file."
        raise InputError(f"{key}.file: there is no file {path}. {hint}")
    if path.is_dir():
        if path.suffix.lower() != ".gdb":
            raise InputError(f"{key}.file: {path} is a folder. Name a file in it.")
        return path
    size_mb = path.stat().st_size / 1e6
    if size_mb == 0:
        raise InputError(f"{key}.file: {path} is empty. Save or download it again.")
    if size_mb > settings.max_file_mb and not streamed:
        raise InputError(
            f"{path.name} is {size_mb:,.0f} MB, more than the limit of {settings.max_file_mb:,g} MB. "
            f"Clip it to the area in QGIS or, if this computer has the memory, raise {key}.max_file_mb."
        )
    return path


def parts_of(path: Path) -> list[Path]:
    """Every file that holds some of a dataset: a shapefile's siblings, or edits that QGIS has not merged."""
    if path.is_dir():
        return sorted(part for part in path.iterdir() if part.is_file() and part.suffix != ".lock")
    if path.suffix.lower() in (".shp", *RASTER_SUFFIXES):
        siblings = sorted(part for part in path.parent.iterdir() if part.stem == path.stem)
        return [part for part in siblings if part == path or part.suffix.lower() in _SIDECARS]
    log = path.with_name(path.name + "-wal")
    return [path, log] if log.exists() and log.stat().st_size else [path]


def json_start(path: Path) -> str:
    """The start of a JSON file without white space, in whatever encoding, to tell its kind by."""
    if path.suffix.lower() != ".json":
        return ""
    with path.open("rb") as file:
        return re.sub(r"[^!-~]", "", file.read(8000).decode("latin-1"))


def read_table(settings: FileInput, key: str) -> Table:
    """The rows of any supported file, whether or not they have a position."""
    return _read(checked_path(settings, key), settings, key).filtered()


def read_layer(settings: FileInput, key: str) -> Table:
    """The rows of any supported file, with flat geometries in WGS 84; None where a row has no position."""
    return as_layer(read_table(settings, key))


def as_layer(table: Table) -> Table:
    """A table with its own geometries, or ones made from its coordinates or WKT, in WGS 84."""
    frame, settings = table.frame, table.settings
    if isinstance(frame, gpd.GeoDataFrame):
        shapes, crs = frame.geometry, frame.crs
    else:
        shapes, crs = gpd.GeoSeries(_from_columns(table), index=frame.index), pyproj.CRS(WGS84)
    shapes = to_wgs84(shapes, parse_crs(settings.crs, table.key) if settings.crs else crs, table.name, table.key)
    attributes = pd.DataFrame(frame[[column for column in table.columns if column != "geometry"]])
    return replace(table, frame=gpd.GeoDataFrame(attributes, geometry=shapes))


def _from_columns(table: Table) -> np.ndarray:
    wkt = table.find("wkt", "geometry", "geom", "the_geom", "wkt_geom")
    if wkt and not table.settings.x_column:
        cells = table.text(wkt)
        shapes = shapely.from_wkt(cells.where(cells != "", None).to_numpy(), on_invalid="ignore")
        table.refuse(shapely.is_missing(shapes) & (cells != ""), wkt, "is not valid WKT. Export it again")
        return shapes
    # Columns called longitude and latitude are degrees, whatever else the table holds.
    projected = table.settings.crs and parse_crs(table.settings.crs, table.key).is_projected
    for x_names, y_names in _COORDINATE_COLUMNS[:: -1 if projected else 1]:
        x_column, y_column = table.pick("x_column", *x_names), table.pick("y_column", *y_names)
        if x_column and y_column:
            x, y = (_coordinates(table, column, bool(projected)) for column in (x_column, y_column))
            points = shapely.points(np.nan_to_num(x), np.nan_to_num(y))
            points[np.isnan(x + y)] = None
            return points
    join = " Or name it in zones.table, with a gazetteer or polygons in zones.file." if table.key == "zones" else ""
    raise InputError(
        f"{table.name} has no positions. Its columns are: {listing(table.columns, most=12)}. Add columns called "
        f"lon and lat, or wkt, or name them in {table.key}.x_column and {table.key}.y_column.{join}"
    )


def _coordinates(table: Table, column: str, projected: bool) -> np.ndarray:
    if not projected and not table.settings.decimal:  # degrees have no thousands, so any mark is decimal
        cells = table.text(column)
        mark: numerals.Mark = "," if cells.str.contains(",").any() and not cells.str.contains(r"\.").any() else "."
        table = replace(table, settings=table.settings.model_copy(update={"decimal": mark}))
    return table.numbers(column)


def _read(path: Path, settings: FileInput, key: str) -> Table:
    suffix = path.suffix.lower()
    if suffix in TEXT_SUFFIXES + WORKBOOK_SUFFIXES or json_start(path).startswith("[["):
        return read_spreadsheet(path, settings, key)
    if suffix == ".xls":
        raise InputError(f"{path.name} is in the old Excel format. Save it as xlsx or CSV.")
    if suffix == ".zip":
        return _read_zip(path, settings, key)
    frame = _read_parquet(path) if suffix in (".parquet", ".geoparquet") else _read_vector(path, settings, key)
    if frame.empty:
        raise InputError(f"{path.name} has no rows. Check that it is the right file and layer.")
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    return Table(frame, settings, key)


def _read_zip(path: Path, settings: FileInput, key: str) -> Table:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > settings.max_file_mb * 1e6:
                    raise InputError(f"{path.name} unpacks to more than {key}.max_file_mb. Clip it, or raise that.")
                archive.extractall(folder)
        except (zipfile.BadZipFile, RuntimeError) as error:
            raise InputError(f"{path.name} cannot be unpacked ({error}). Download or zip it again.") from None
        members = sorted(member for member in Path(folder).rglob("*") if not member.name.startswith("."))
        for suffixes in ((".shp", ".gdb", ".gpkg", ".geojson"), TEXT_SUFFIXES + WORKBOOK_SUFFIXES):
            found = [member for member in members if member.suffix.lower() in suffixes]
            if named := [member for member in found if member.stem == settings.layer]:
                found, settings = named, settings.model_copy(update={"layer": None})
            if len(found) > 1:
                names = listing(member.stem for member in found)
                raise InputError(f"{path.name} holds several datasets: {names}. Name one in {key}.layer.")
            if found:
                return _read(found[0], settings, key)
    raise InputError(f"{path.name} holds no shapefile, geodatabase, GeoPackage or table.")


def _read_parquet(path: Path) -> pd.DataFrame:
    try:
        try:
            return gpd.read_parquet(path)
        except ValueError:
            return pd.read_parquet(path)
    except (ValueError, OSError) as error:
        raise InputError(f"{path.name} is not a readable Parquet file ({error}). Export it again.") from None


def _read_vector(path: Path, settings: FileInput, key: str) -> pd.DataFrame:
    try:
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            if path.suffix.lower() in (".geojson", ".json"):
                text = read_text(path, settings, key)
                json.loads(text)  # its errors give a line, and GDAL's do not
                frame = pyogrio.read_dataframe(io.BytesIO(text.encode()))
            else:
                layer = _choose_layer(path, settings, key)
                frame = pyogrio.read_dataframe(path, layer=layer, encoding=settings.encoding)
    except json.JSONDecodeError as error:
        raise InputError(f"{path.name} is not valid JSON: {error}. Correct it, or export it again.") from None
    except (RuntimeError, UnicodeDecodeError, shapely.errors.GEOSException) as error:
        reason = re.sub(r"/vsimem/[\w.]+|;? It might help.*", "", str(error)).rstrip(".")
        raise InputError(
            f"{path.name} ({key}.file) cannot be read: {reason}. If QGIS opens it, export it from there as a "
            "GeoPackage. A shapefile needs its .shx, .dbf and .prj beside it."
        ) from None
    for remark in dict.fromkeys(str(remark.message) for remark in remarks if remark.category is RuntimeWarning):
        feedback.warn(f"{path.name}: {remark}")
    return frame


def _choose_layer(path: Path, settings: FileInput, key: str) -> str:
    layers = dict(pyogrio.list_layers(path).tolist())
    if settings.layer:
        if settings.layer not in layers:
            raise InputError(f"{path.name} has no layer '{settings.layer}'. {suggestion(settings.layer, layers)}")
        return settings.layer
    names = [name for name, kind in layers.items() if kind] or list(layers)
    if len(names) != 1:
        raise InputError(f"{path.name} has {len(names)} layers: {listing(names, most=20)}. Name one in {key}.layer.")
    return names[0]
