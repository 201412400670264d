"""A finished plan, and how it is opened again."""

import json
import os
import sqlite3
import warnings
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio

from fcsgeo.errors import OutputError
from fcsgeo.version import FORMAT_VERSION

SUMMARY_SUFFIX = ".summary.json"


@dataclass(frozen=True)
class Plan:
    """The results of a study, held in memory, so that a later run of it does not change them.

    Attributes
    ----------
    summary
        What ``NAME.summary.json`` holds.
    geopackage
        The file with the layers.
    """

    summary: dict[str, Any]
    geopackage: Path
    _contents: bytes = field(repr=False)

    @property
    def map(self) -> Path:
        """Where the run wrote the HTML map."""
        return self.geopackage.parent.parent / "maps" / f"{self.geopackage.stem}.html"

    @cached_property
    def stations(self) -> pd.DataFrame:
        """The ``stations`` layer."""
        return self.layer("stations")

    def layer(self, name: str) -> pd.DataFrame:
        """A layer of the GeoPackage, as a GeoDataFrame, or a DataFrame if it has no geometry."""
        return _read(self._contents, name, self.geopackage)


def load_plan(path: str | os.PathLike[str]) -> Plan:
    """Open the results of this or any earlier release, by their GeoPackage or summary file.

    The GeoPackage alone is enough; it holds the summary too, less the timings.
    """
    path = Path(path)
    geopackage = path.with_name(path.name.removesuffix(SUMMARY_SUFFIX).removesuffix(".gpkg") + ".gpkg")
    contents = _snapshot(geopackage)
    rows = _read(contents, "provenance", geopackage)
    summary = {key: json.loads(value) for key, value in zip(rows["key"], rows["value"], strict=True)}
    if summary["format_version"] > FORMAT_VERSION:
        raise OutputError(
            f"{geopackage.name} is from a newer fcsgeo ({summary['fcsgeo_version']}). Upgrade to open it."
        )
    try:
        beside = json.loads(geopackage.with_name(geopackage.stem + SUMMARY_SUFFIX).read_bytes())
    except (OSError, ValueError):
        beside = {}
    return Plan(beside if beside.get("plan_id") == summary["plan_id"] else summary, geopackage, contents)


def provenance(summary: dict[str, Any]) -> pd.DataFrame:
    """The summary as a table."""
    values = [json.dumps(value, ensure_ascii=False, allow_nan=False) for value in summary.values()]
    return pd.DataFrame({"key": list(summary), "value": values})


def _snapshot(geopackage: Path) -> bytes:
    """The file's contents at one moment, with any edits that QGIS still holds in its log."""
    if geopackage.is_file():
        with suppress(sqlite3.Error), closing(sqlite3.connect(geopackage)) as database:
            if database.execute("SELECT count(*) FROM gpkg_contents").fetchone():
                contents = database.serialize()
                return contents[:18] + b"\1\1" + contents[20:]  # the header's mark for "has no log"
    raise OutputError(f"There is no plan at {geopackage}. Name a .gpkg or {SUMMARY_SUFFIX} file that fcsgeo wrote.")


def _read(contents: bytes, layer: str, path: Path) -> pd.DataFrame:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*non conformant file extension")
            return pyogrio.read_dataframe(contents, layer=layer)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError):
        raise OutputError(f"{path} has no readable layer '{layer}'. If it should, run its study again.") from None
