"""A finished plan, and how it is opened again."""

import json
import os
from dataclasses import dataclass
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
    """The results of a study.

    Attributes
    ----------
    summary
        What ``NAME.summary.json`` holds.
    geopackage
        The file with the layers.
    """

    summary: dict[str, Any]
    geopackage: Path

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
        return _read(self.geopackage, name)


def load_plan(path: str | os.PathLike[str]) -> Plan:
    """Open the results of this or any earlier release, by their GeoPackage or summary file.

    The GeoPackage alone is enough; it holds the summary too, less the timings.
    """
    path = Path(path)
    geopackage = path.with_name(path.name.removesuffix(SUMMARY_SUFFIX).removesuffix(".gpkg") + ".gpkg")
    rows = _read(geopackage, "provenance")
    summary = {key: json.loads(value) for key, value in zip(rows["key"], rows["value"], strict=True)}
    if summary["format_version"] > FORMAT_VERSION:
        raise OutputError(
            f"{geopackage.name} is from a newer fcsgeo ({summary['fcsgeo_version']}). Upgrade to open it."
        )
    try:
        beside = json.loads(geopackage.with_name(geopackage.stem + SUMMARY_SUFFIX).read_bytes())
    except (OSError, ValueError):
        beside = {}
    return Plan(beside if beside.get("plan_id") == summary["plan_id"] else summary, geopackage)


def provenance(summary: dict[str, Any]) -> pd.DataFrame:
    """The summary as a table."""
    values = [json.dumps(value, ensure_ascii=False, allow_nan=False) for value in summary.values()]
    return pd.DataFrame({"key": list(summary), "value": values})


def _read(geopackage: Path, layer: str) -> pd.DataFrame:
    if not geopackage.is_file():
        raise OutputError(f"There is no plan at {geopackage}. Name a .gpkg or {SUMMARY_SUFFIX} file that fcsgeo wrote.")
    try:
        return pyogrio.read_dataframe(geopackage, layer=layer)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError):
        raise OutputError(f"{geopackage} has no readable layer '{layer}'. If it should, run its study again.") from None
