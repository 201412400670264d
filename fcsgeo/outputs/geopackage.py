"""Write GeoPackages that open styled in QGIS, and without warnings in old GDAL."""

import errno
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio

from fcsgeo.outputs.qml import to_qml
from fcsgeo.outputs.schema import Layer
from fcsgeo.outputs.styles import style_of


def write_layer(frame: pd.DataFrame, path: Path, name: str, **options: Any) -> None:
    """Add a layer. A failure is raised as the OSError that GDAL hides."""
    try:
        pyogrio.write_dataframe(frame, path, layer=name, driver="GPKG", dataset_options={"VERSION": "1.2"}, **options)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        with path.open("ab") as file:  # GDAL seldom names the cause, so ask the system
            file.write(bytes(1 << 20))
            os.fsync(file.fileno())
        raise OSError(errno.ENOSPC if "full" in str(error) else errno.EIO, str(error)) from error


def write_geopackage(
    path: Path, layers: Mapping[str, pd.DataFrame], schema: Mapping[str, Layer], remark: str = ""
) -> None:
    """A new file with these layers, each with its description, aliases and default style."""
    styles = []
    for name, frame in layers.items():
        layer = schema[name]
        options = {"DESCRIPTION": layer.description + remark}
        multi = layer.geometry == "MultiPolygon"
        write_layer(frame, path, name, geometry_type=layer.geometry, promote_to_multi=multi, layer_options=options)
        styles.append(
            {
                "f_table_catalog": "",
                "f_table_schema": "",
                "f_table_name": name,
                "f_geometry_column": "geom" if layer.geometry else "",
                "styleName": name,
                "styleQML": to_qml(layer, style_of(name, frame) if layer.geometry else None),
                "styleSLD": "",
                "useAsDefault": True,
                "description": layer.description,
                "owner": "",
                "ui": "",
                "update_time": pd.Timestamp.now("UTC").floor("s"),
            }
        )
    write_layer(pd.DataFrame(styles), path, "layer_styles", layer_options={"FID": "id"})
