"""Features of an ArcGIS layer, paged and checked against the layer's own count."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import shapely

from fcsgeo import feedback
from fcsgeo.sources.download.archive import Archive, Source
from fcsgeo.sources.download.client import Client

_MOST_A_PAGE = 2000
_EMPTY_PAGES = 5


def download_layer(
    url: str, outline: shapely.Geometry, archive: Archive, *, credit: str, licence: str, where: str = "1=1"
) -> Path:
    """The layer's features within the outline's bounds, as GeoJSON. A token in the address is passed on."""
    parts = urlsplit(url)
    layer = parts._replace(query="", path=parts.path.rstrip("/").removesuffix("/query")).geturl()
    token = dict(parse_qsl(parts.query)).get("token", "")
    instead = "You can also export the counts yourself and set counts.file."
    client = Client(archive.settings, "The ArcGIS server", instead, secret=token)
    base = {"f": "json"} | ({"token": token} if token else {})
    envelope = ",".join(f"{bound:.5f}" for bound in outline.bounds)
    query = {
        "where": where,
        "geometry": envelope,
        "geometryType": "esriGeometryEnvelope",
        "inSR": 4326,
        "spatialRel": "esriSpatialRelIntersects",
    }

    def ask(**options: object) -> dict[str, Any]:
        return client.json(f"{layer}/query", data=base | query | options)

    def download() -> dict[str, Any]:
        about = client.json(layer, params=base)
        if "fields" not in about:
            raise client.error(f"has no layer at {layer}. The address should end in a number, as in /FeatureServer/0")
        count = ask(returnCountOnly="true").get("count")
        if not count:
            raise client.error(f"has no features in the area at {layer}")
        id_field = about.get("objectIdField") or next(
            (field["name"] for field in about["fields"] if field.get("type") == "esriFieldTypeOID"), None
        )
        features: dict[object, dict[str, Any]] = {}
        with feedback.progress("Downloading counts", count) as advance:
            for page in _pages(ask, about, id_field, count):
                before = len(features)
                features.update({feature["attributes"].get(id_field, str(feature)): feature for feature in page})
                advance(len(features) - before)
                if page and len(features) == before:  # the server ignores the offset
                    break
        if len(features) != count:
            raise client.error(f"sent {len(features):,} of the layer's {count:,} features. Try again later")
        return {"type": "FeatureCollection", "features": [_geojson(feature) for feature in features.values()]}

    return archive.get_json("counts.geojson", Source(layer, credit, licence, query), download)


def _pages(ask: Any, about: dict[str, Any], id_field: str | None, count: int) -> Iterator[list[dict[str, Any]]]:
    size = min(about.get("maxRecordCount") or 1000, _MOST_A_PAGE)
    wanted = {"outFields": "*", "returnGeometry": "true", "outSR": 4326}
    if about.get("supportsPagination") or about.get("advancedQueryCapabilities", {}).get("supportsPagination"):
        offset = empty = 0
        while offset < count and empty < _EMPTY_PAGES:
            reply = ask(**wanted, orderByFields=id_field, resultOffset=offset, resultRecordCount=size)
            page = reply.get("features", [])
            yield page
            # A page can be short, or even empty, and still not be the last.
            offset, empty = offset + len(page), 0 if page else empty + 1
            if not reply.get("exceededTransferLimit") and len(page) < size:
                return
    else:
        ids = sorted(ask(returnIdsOnly="true").get("objectIds") or [])
        for page_number in range(math.ceil(len(ids) / size)):
            chosen = ids[page_number * size : (page_number + 1) * size]
            yield ask(**wanted, objectIds=",".join(map(str, chosen))).get("features", [])


def _geojson(feature: dict[str, Any]) -> dict[str, Any]:
    shape, geometry = feature.get("geometry") or {}, None
    if isinstance(shape.get("x"), int | float):
        geometry = {"type": "Point", "coordinates": [shape["x"], shape["y"]]}
    elif shape.get("points"):
        geometry = {"type": "MultiPoint", "coordinates": [point[:2] for point in shape["points"]]}
    elif shape.get("paths"):
        geometry = {
            "type": "MultiLineString",
            "coordinates": [[point[:2] for point in path] for path in shape["paths"]],
        }
    return {"type": "Feature", "properties": feature["attributes"], "geometry": geometry}
