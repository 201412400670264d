"""Every site of a study: candidates, required points and existing stations, with what each serves."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from fcsgeo import feedback
from fcsgeo.errors import InputError, StudyError
from fcsgeo.network.catchments import Catchments
from fcsgeo.network.graph import Network
from fcsgeo.network.sites import junction_sites, node_sites, sites_at, sites_near
from fcsgeo.pipeline.traffic_stages import StoredTraffic, read_area_again
from fcsgeo.sources.area import with_margin
from fcsgeo.sources.coordinates import check_overlap
from fcsgeo.sources.stations import read_existing, read_places
from fcsgeo.sources.zones import centres
from fcsgeo.study.model import Study
from fcsgeo.study.section import FileInput
from fcsgeo.text import counted, listing

_SAME_SITE_M = 25
_NUMBERS = ["cost", "outlets", "grid_limit_kw"]


@dataclass(frozen=True)
class Sites:
    """A row of `table` for each site of `catchments`.

    The table has `name` (often empty), `shape`, `lon`, `lat`, `cost`, `outlets` and `grid_limit_kw`, and the
    flags `existing`, `required` and `forbidden`.
    """

    table: pd.DataFrame
    catchments: Catchments

    def plus(self, other: "Sites") -> "Sites":
        """These sites, then the others."""
        return Sites(pd.concat([self.table, other.table], ignore_index=True), self.catchments.plus(other.catchments))

    def only(self, wanted: np.ndarray) -> "Sites":
        """Some of the sites."""
        return Sites(self.table[wanted].reset_index(drop=True), self.catchments.take(np.flatnonzero(wanted)))

    def at(self, network: Network, shapes: np.ndarray, within_m: float = _SAME_SITE_M) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a shape's number and a site on or by it, each shape's nearest first."""
        ours, theirs = network.index.project(self.table["shape"]), network.index.project(shapes)
        shape, site = shapely.STRtree(ours).query(theirs, predicate="dwithin", distance=within_m)
        order = np.lexsort((site, shapely.distance(theirs[shape], ours[site]), shape))
        return shape[order], site[order]


def gather_sites(study: Study, traffic: StoredTraffic) -> Sites:
    """The study's sites, with its rules marked."""
    siting, network, area = study.siting, traffic.network, read_area_again(study)
    sites = _candidates(study, traffic)
    if siting.required.file:
        places = _read(siting.required, "siting.required", network)
        sites, required = including(sites, places, study, network)
        if len(lost := places.index[~sites.catchments.serves_a_road()[required]]):
            raise InputError(
                f"{siting.required.file.name}, row {listing(lost)}: no road where a car can stop is within "
                f"{siting.access_m:g} m. Move the point, or raise siting.access_m."
            )
        sites.table.loc[required, "required"] = True
    if area is not None:
        sites.table["forbidden"] = ~shapely.intersects_xy(area, sites.table["lon"], sites.table["lat"])
    if siting.forbidden.file:
        sites.table.loc[_forbidden(sites, study, network), "forbidden"] = True
    sites.table["cost"] = sites.table["cost"].fillna(siting.site_cost or np.nan)
    if siting.budget is not None and (unpriced := sites.table["cost"].isna() & ~sites.table["forbidden"]).any():
        raise StudyError(
            f"siting.budget needs a cost for every site, and {unpriced.sum():,} have none. Set siting.site_cost, "
            "or fill a column called cost in the candidates file."
        )
    return sites.plus(_existing(study, network, area)) if study.existing.file else sites


def including(sites: Sites, places: gpd.GeoDataFrame, study: Study, network: Network) -> tuple[Sites, np.ndarray]:
    """The sites with one at each place, and its number. A site that is there already is used."""
    place, site = sites.at(network, places.geometry.to_numpy())
    new = ~sites.table["existing"].to_numpy()[site]
    number = np.full(len(places), -1)
    number[place[new][::-1]] = site[new][::-1]
    added = number < 0
    number[added] = len(sites.table) + np.arange(added.sum())
    sites = sites.plus(_from_places(places[added], study, network))
    if "name" in places:
        named = (places["name"] != "").to_numpy()
        sites.table.loc[number[named], "name"] = places["name"].to_numpy()[named]
    return sites, number


def _table(shapes: np.ndarray, attributes: pd.DataFrame) -> pd.DataFrame:
    lon, lat = shapely.get_coordinates(centres(shapes) if shapely.get_type_id(shapes).any() else shapes).T
    given = attributes.reindex(columns=["name", *_NUMBERS]).reset_index(drop=True).reindex(range(len(shapes)))
    given["name"] = given["name"].astype(object).fillna("")
    return given.astype(dict.fromkeys(_NUMBERS, float)).assign(
        shape=shapes, lon=lon, lat=lat, existing=False, required=False, forbidden=False
    )


def _from_places(places: gpd.GeoDataFrame, study: Study, network: Network) -> Sites:
    shapes = places.geometry.to_numpy()
    return Sites(_table(shapes, places), sites_near(network, shapes, study.siting.access_m, study.roads.site_radius_m))


def _read(settings: FileInput, key: str, network: Network) -> gpd.GeoDataFrame:
    places = read_places(settings, key)
    check_overlap(
        places.geometry, network.links.geometry, settings.file.name if settings.file else key, key, "the roads"
    )
    return places


def _candidates(study: Study, traffic: StoredTraffic) -> Sites:
    kind, network, radius_m = study.siting.candidates, traffic.network, study.roads.site_radius_m
    if isinstance(kind, FileInput):
        places = _read(kind, "siting.candidates", network)
        sites = _from_places(places, study, network)
        served = sites.catchments.serves_a_road()
        if not served.all():
            feedback.warn(
                f"Left out {counted((~served).sum(), 'candidate')} with no road where a car can stop within "
                f"{study.siting.access_m:g} m (siting.access_m): row {listing(places.index[~served])}."
            )
        return sites.only(served)
    zones = traffic.zones[traffic.zones["kind"] == "zone"].drop_duplicates("place")
    at_zones, attributes = traffic.access.take(zones["place"].to_numpy()), pd.DataFrame()
    if kind == "nodes":
        nodes, catchments = node_sites(network)
    elif kind == "zones":
        (nodes, catchments), attributes = sites_at(network, at_zones, radius_m), zones[["name"]]
    else:
        nodes, catchments = junction_sites(network, at_zones, radius_m)
    return Sites(_table(shapely.points(network.lonlat[nodes]), attributes), catchments)


def _forbidden(sites: Sites, study: Study, network: Network) -> np.ndarray:
    """Sites inside a forbidden polygon, or by a forbidden point: within a junction's radius, unless from a file."""
    places = _read(study.siting.forbidden, "siting.forbidden", network)
    shapes = places.geometry.to_numpy()
    polygon = shapely.get_dimensions(shapes) == 2
    points = shapely.points(sites.table[["lon", "lat"]].to_numpy())
    inside = shapely.STRtree(points).query(shapes[polygon], predicate="intersects")[1]
    from_file = isinstance(study.siting.candidates, FileInput)
    place, near = sites.at(
        network, shapes[~polygon], _SAME_SITE_M if from_file else max(study.roads.site_radius_m, _SAME_SITE_M)
    )
    if len(idle := places.index[~polygon].delete(np.unique(place))):
        feedback.warn(f"siting.forbidden: no candidate site lies at row {listing(idle)}, so it forbids nothing.")
    forbidden = np.union1d(inside, near)
    feedback.note(f"siting.forbidden rules out {len(forbidden):,} of {counted(len(points), 'site')}.")
    return forbidden


def _existing(study: Study, network: Network, area: shapely.Geometry | None) -> Sites:
    stations = read_existing(study.existing)
    assert study.existing.file
    name = study.existing.file.name
    if len(stations):
        check_overlap(stations.geometry, network.links.geometry, name, "existing", "the roads")
    region = (
        shapely.box(*network.links.total_bounds).buffer(0.05)
        if area is None
        else with_margin(area, study.area.margin_km)
    )
    inside = stations.intersects(region).to_numpy()
    if not inside.all():
        feedback.note(f"{name}: left out {counted((~inside).sum(), 'station')} outside the study.")
    sites = _from_places(stations[inside], study, network)
    sites.table["existing"] = True
    served = sites.catchments.serves_a_road()
    if not served.all():
        away = stations[inside][~served]
        feedback.warn(
            f"{name}: left out {counted(len(away), 'existing station')} with "
            f"{counted(away['outlets'].sum(), 'outlet')}, more than {study.siting.access_m:g} m from any road of "
            f"the study (siting.access_m): row {listing(away.index)}."
        )
    return sites.only(served)
