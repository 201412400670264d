"""Roads and towns from Overpass."""

import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import requests
import shapely

from fcsgeo import feedback
from fcsgeo.sources import osm
from fcsgeo.sources.download.archive import Archive, Source
from fcsgeo.sources.download.client import CONNECT_TIMEOUT_S, USER_AGENT, Client
from fcsgeo.sources.road_classes import with_ramps

_PATIENCE = 6  # overpass-api.de asks for 30 s after a refusal
_STRIP_DEGREES = 0.25


def download_roads(outline: shapely.Geometry, classes: list[str], archive: Archive) -> Path:
    """The roads in an outline, as one Overpass reply.

    OSMnx cuts the outline into pieces and asks for each. It would retry without end and take an unfinished
    reply for a small one, so every reply passes our own checks first.
    """
    client, road_filter = _client(archive), _filter(classes)

    def download() -> dict[str, Any]:
        import osmnx

        elements: dict[tuple[str, int], Any] = {}
        with _osmnx_set_up(archive) as settings, feedback.progress("Downloading roads") as advance:

            def keep(response: requests.Response, **_: object) -> None:
                if not response.is_redirect:
                    client.check(response)
                    reply = _whole(client, client.parse(response))
                    elements.update({(element["type"], element["id"]): element for element in reply["elements"]})
                    advance(1)

            def attempt() -> None:
                # OSMnx has one time-out for connecting and for waiting, so a dead link is found first.
                with suppress(requests.ReadTimeout):
                    url = f"{settings.overpass_url}/status"
                    requests.get(url, headers={"User-Agent": USER_AGENT}, timeout=CONNECT_TIMEOUT_S)
                with suppress(osmnx._errors.CacheOnlyInterruptError):
                    osmnx.graph_from_polygon(outline, custom_filter=road_filter)

            settings.requests_kwargs = {"hooks": {"response": keep}}
            client.retrying(attempt)
        if not any(kind == "way" for kind, _ in elements):
            raise client.error("has no roads in this area. A regional server has none outside its region")
        return {"elements": list(elements.values())}

    return archive.get_json("roads.json", _source(archive, [road_filter, outline.wkt]), download)


def download_towns(outline: shapely.Geometry, archive: Archive) -> Path:
    """The named towns round an outline, for labels and for naming stations."""
    return _query("towns.json", f'node["place"~"^(city|town|village)$"]["name"]{_box(outline)};', archive)


def download_strip(strip: shapely.Geometry, classes: list[str], archive: Archive) -> Path:
    """The roads in a thin, winding strip, such as the margin beyond a state's extract."""
    west, south, east, north = strip.bounds
    x, y = np.meshgrid(np.arange(west, east, _STRIP_DEGREES), np.arange(south, north, _STRIP_DEGREES))
    pieces = shapely.intersection(shapely.box(x, y, x + _STRIP_DEGREES, y + _STRIP_DEGREES).ravel(), strip)
    ways = "".join(f"way{_filter(classes)}{_box(piece)};" for piece in pieces if piece.area)
    return _query("margin-roads.json", f"({ways});(._;>;);", archive)


def _query(name: str, body: str, archive: Archive) -> Path:
    client, source = _client(archive), _source(archive, body)
    query = f"[out:json][timeout:{archive.settings.timeout_s:.0f}];{body}out;"
    return archive.get_json(name, source, lambda: _whole(client, client.json(source.url, data={"data": query})))


def _whole(client: Client, reply: Any) -> dict[str, Any]:
    if not isinstance(reply, dict) or "elements" not in reply:
        raise client.error("sent something other than map data. Check services.overpass_url")
    return reply


def _client(archive: Archive) -> Client:
    instead = 'You can also set roads.source = "geofabrik", or name a local OSM file or line layer in roads.file.'
    return Client(archive.settings, "Overpass", instead, patience=_PATIENCE)


def _source(archive: Archive, request: object) -> Source:
    return Source(f"{archive.settings.overpass_url.rstrip('/')}/interpreter", osm.CREDIT, osm.LICENCE, request)


def _filter(classes: list[str]) -> str:
    return f'["highway"~"^({"|".join(with_ramps(classes))})$"]'


def _box(shape: shapely.Geometry) -> str:
    west, south, east, north = shape.bounds
    return f"({south:.5f},{west:.5f},{north:.5f},{east:.5f})"


@contextmanager
def _osmnx_set_up(archive: Archive) -> Iterator[Any]:
    """OSMnx's settings for one download. They, and the name look-up that it replaces, are put back after."""
    from osmnx import settings

    with tempfile.TemporaryDirectory() as cache:  # a retry skips the pieces that are in hand
        ours = {
            "overpass_url": archive.settings.overpass_url.rstrip("/"),
            "overpass_rate_limit": False,  # its status check can wait for ever
            "doh_url_template": None,  # or it asks a public DNS server when a look-up fails
            "requests_timeout": max(round(archive.settings.timeout_s), 1),
            "requests_kwargs": {},
            "http_user_agent": USER_AGENT,
            "http_referer": USER_AGENT,
            "use_cache": True,
            "cache_folder": cache,
            "cache_only_mode": True,
        }
        theirs, lookup = {key: getattr(settings, key) for key in ours}, socket.getaddrinfo
        vars(settings).update(ours)
        try:
            yield settings
        finally:
            vars(settings).update(theirs)
            socket.getaddrinfo = lookup
