"""The sections that say where the area, roads, zones and existing stations come from."""

from typing import Literal

from pydantic import Field

from fcsgeo.study.section import FileInput


class Area(FileInput):
    """What to download or clip to. Zones and new stations stay inside it."""

    place: str | None = Field(None, description="A place name to look up.")
    bbox: tuple[float, float, float, float] | None = Field(
        None, description="West, south, east and north, in degrees."
    )
    margin_km: float = Field(10, ge=0, description="Roads are kept this far beyond the area.")


class Roads(FileInput):
    """The road network."""

    source: Literal["overpass", "geofabrik"] | None = Field(
        None, description="Where to download roads; chosen by the area's size when there is no file."
    )
    route_by: Literal["time", "length"] = Field("time", description="What drivers minimise.")
    classes: list[str] | None = Field(
        None, description="OpenStreetMap road classes to keep, with their ramps."
    )
    length_km_column: str | None = Field(
        None, description="Column of true lengths in km, for generalised lines. Otherwise they are measured."
    )
    join_m: float = Field(
        5,
        ge=0,
        le=500,
        description="In a line layer, a loose end this close to another line is joined to it.",
    )
    site_radius_m: float = Field(
        400, ge=0, le=5000, description="Junctions this close along the road to a site's centre belong to it."
    )


class Zones(FileInput):
    """Where trips start and end."""

    source: Literal["census", "counts"] | None = Field(
        None, description="`census` downloads US population; `counts` uses junctions weighted by AADT."
    )
    weight: str | list[str] | None = Field(
        None, description="Column, or columns to add; detected when plain."
    )
    merge_km: float = Field(
        0, ge=0, description="Largest first, each zone absorbs those within this straight-line distance."
    )
    largest: int | None = Field(None, ge=2, description="Keep this many zones, after merging.")
    max_snap_km: float = Field(
        50, gt=0, description="A zone farther than this from the network is left out, and reported."
    )


class Existing(FileInput):
    """Stations that are already there, kept open."""

    source: Literal["afdc"] | None = Field(None, description="`afdc` downloads public US fast chargers.")
