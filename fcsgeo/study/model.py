"""The whole study."""

from pydantic import Field

from fcsgeo.study.corridors import Corridors
from fcsgeo.study.demand import Demand
from fcsgeo.study.inputs import Area, Counts, Existing, Roads, Zones
from fcsgeo.study.map import Map
from fcsgeo.study.operations import Charging, Outlets
from fcsgeo.study.section import Section
from fcsgeo.study.services import Services
from fcsgeo.study.siting import Siting


class Study(Section):
    """A validated study file, with every path made absolute."""

    name: str = Field("study", description="Stem of the output files; the study file's own when unset.")
    area: Area = Area()
    roads: Roads = Roads()
    zones: Zones = Zones()
    counts: Counts = Counts()
    existing: Existing = Existing()
    demand: Demand = Demand()
    siting: Siting = Siting()
    corridors: Corridors = Corridors()
    outlets: Outlets = Outlets()
    charging: Charging = Charging.model_validate({})
    map: Map = Map()
    services: Services = Services()
