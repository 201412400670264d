"""The sections that say where the area, roads, zones, counts and existing stations come from."""

from typing import Literal, Self

from pydantic import Field, model_validator

from fcsgeo.study.section import FileInput

RoadClass = Literal["motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "service"]


class Area(FileInput):
    """What to download or clip to. Zones and new stations stay inside it."""

    place: str | None = Field(None, description="A place name to look up.")
    bbox: tuple[float, float, float, float] | None = Field(None, description="West, south, east and north, in degrees.")
    margin_km: float = Field(10, ge=0, description="Roads are kept this far beyond the area.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.bbox:
            west, south, east, north = self.bbox
            if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
                raise ValueError("bbox must be [west, south, east, north] in degrees, longitude first")
        return self

    exclusive = ("place", "bbox", "file")


class Roads(FileInput):
    """The road network."""

    source: Literal["overpass", "geofabrik"] | None = Field(
        None, description="Where to download roads; chosen by the area's size when there is no file."
    )
    route_by: Literal["time", "length"] = Field("time", description="What drivers minimise.")
    classes: list[RoadClass] | None = Field(
        None, description="Road classes to keep, with their ramps; for OSM, chosen by the area's size."
    )
    class_column: str | None = Field(None, description="Column of road classes; detected when plain.")
    ref_column: str | None = Field(None, description="Column of route numbers; detected when plain.")
    name_column: str | None = Field(None, description="Column of road names; detected when plain.")
    oneway_column: str | None = Field(None, description="Column of one-way rules; detected when plain.")
    speed_column: str | None = Field(None, description="Column of speeds; detected when plain.")
    speed_unit: Literal["kmh", "mph"] | None = Field(None, description="Unit of speeds that state none.")
    length_km_column: str | None = Field(
        None, description="Column of true lengths in km, for generalised lines. Otherwise they are measured."
    )
    join_m: float = Field(
        5, ge=0, le=500, description="In a line layer, a loose end this close to another line joins it."
    )
    join_crossings: bool = Field(
        False, description="Make a junction wherever two lines cross, unless one is a motorway or a bridge."
    )
    site_radius_m: float = Field(
        500, ge=0, le=5000, description="A station at a junction serves junctions this close along the road."
    )

    exclusive = ("file", "source")


class Zones(FileInput):
    """Where trips start and end."""

    source: Literal["census", "counts"] | None = Field(
        None, description="`census` (the default without a file), or `counts`: junctions weighted by AADT."
    )
    level: Literal["block_group", "tract", "place"] | None = Field(
        None, description="Census geography to download; block groups, or tracts in a large area."
    )
    table: FileInput = Field(FileInput(), description="A table of weights, joined to the file by its ids.")
    towns: FileInput = Field(
        FileInput(), description="Named places for labels and station names, if the zones have none."
    )
    weight: str | list[str] | None = Field(None, description="Column, or columns to add; detected when plain.")
    name_column: str | None = Field(None, description="Column of names; detected when plain.")
    id_column: str | None = Field(None, description="Column of ids, such as GEOID; detected when plain.")
    raster_zones: int = Field(1500, ge=2, description="A raster is summed into at most this many zones.")
    merge_km: float = Field(
        0, ge=0, description="Largest first, each zone absorbs those within this straight-line distance."
    )
    largest: int | None = Field(None, ge=2, description="Keep this many zones, after merging.")
    max_snap_km: float = Field(
        50, gt=0, description="A zone farther than this from the roads is left out, and reported."
    )
    max_zones: int = Field(1_000_000, ge=2, description="Refuse a file with more zones than this.")

    exclusive = ("file", "source")


class Counts(FileInput):
    """Traffic counts, as points or lines."""

    url: str | None = Field(None, description="Address of an ArcGIS feature layer to download.")
    source: Literal["ncdot", "hpms"] | None = Field(None, description="A named source to download.")
    aadt_column: str | list[str] | None = Field(
        None, description="Column of vehicles a day, or several of which the first filled one is taken."
    )
    route_column: str | None = Field(None, description="Column of route numbers or road names.")
    year_column: str | None = Field(None, description="Column of years; a station's newest row is used.")
    id_column: str | None = Field(None, description="Column that names the counting station.")
    direction_column: str | None = Field(
        None, description="Column of the directions counted: 1 or 2, `both`, or a heading such as `NB`."
    )
    max_snap_m: float = Field(
        300, gt=0, description="How far a count may be from its road; four times this if route numbers agree."
    )

    exclusive = ("file", "url", "source")


class Existing(FileInput):
    """Stations that are already there, kept open."""

    source: Literal["afdc"] | None = Field(None, description="`afdc` downloads public US fast chargers.")
    outlets_column: str | None = Field(None, description="Column of outlets; detected when plain.")

    exclusive = ("file", "source")
