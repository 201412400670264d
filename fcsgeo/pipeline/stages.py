"""The order of the stages, and what each one's result depends on."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fcsgeo import feedback
from fcsgeo.errors import InputError
from fcsgeo.pipeline.inputs import Inputs
from fcsgeo.pipeline.result_stages import make_export, make_operate
from fcsgeo.pipeline.site_stage import make_site
from fcsgeo.pipeline.store import Product, Store, Stored
from fcsgeo.pipeline.traffic_stages import StoredTraffic, make_demand, make_network
from fcsgeo.study.loading import portable
from fcsgeo.version import FORMAT_VERSION, __version__

STAGES = ("fetch", "network", "demand", "site", "operate", "export")

# Keys that a later stage reads than the one that their section belongs to.
_ROUTING_KEYS, _SITE_KEYS = {"route_by"}, {"site_radius_m"}
_CHARGING_KEYS = {
    "min_trip_km",
    "charging",
    "ev_share",
    "fast_charge_share",
    "km_per_charge",
    "trip_charge_share",
    "arrivals_per_hour",
}


def announce(stage: str) -> None:
    """Say that a stage begins. The QGIS plugin reads its progress from these lines."""
    feedback.status(f"[{STAGES.index(stage) + 1}/{len(STAGES)}] {stage}")


@dataclass
class Stages:
    """Runs the stages after fetch, reusing each whose inputs, settings and earlier stages are unchanged."""

    inputs: Inputs
    store: Store
    out: Path
    results: dict[str, Stored] = field(default_factory=dict)
    timings_s: dict[str, float] = field(default_factory=dict)

    def run(self, last: str) -> None:
        """Run up to and including a stage."""
        for stage in STAGES[1 : STAGES.index(last) + 1]:
            announce(stage)
            began = time.perf_counter()
            self.results[stage] = result = self._get(stage)
            if result.reused:
                feedback.status("Unchanged, so reused.")
                for warning in result.manifest["warnings"]:
                    feedback.warn(warning)
            self.timings_s[stage] = round(time.perf_counter() - began, 3)

    def timing(self) -> dict[str, Any]:
        """The part of the summary that differs from run to run."""
        return {"timings_s": self.timings_s, "reused": [name for name, done in self.results.items() if done.reused]}

    def summary(self) -> dict[str, Any]:
        """What the stages up to operate have found."""
        done = {stage: result for stage, result in self.results.items() if stage != "export"}
        reports = {{"site": "siting"}.get(stage, stage): result.report for stage, result in done.items()}
        operate = reports.pop("operate", {})
        return {
            "format_version": FORMAT_VERSION,
            "fcsgeo_version": __version__,
            "name": self.inputs.study.name,
            "plan_id": done["operate"].digest[:16] if operate else None,
            **operate,
            **dict(reversed(reports.items())),
            "warnings": self.inputs.warnings
            + [text for result in done.values() for text in result.manifest["warnings"]],
            "notes": self.inputs.notes + [text for result in done.values() for text in result.manifest["notes"]],
            "inputs": self.inputs.provenance(),
            "study": portable(self.inputs.asked, self.out),
        }

    def _get(self, stage: str) -> Stored:
        study, results = self.inputs.study, self.results
        makers: dict[str, Callable[[], Product]] = {
            "network": lambda: make_network(self.inputs),
            "demand": lambda: make_demand(study, results["network"]),
            "site": lambda: make_site(study, StoredTraffic(results["demand"])),
            "operate": lambda: make_operate(study, results["site"]),
            "export": lambda: make_export(study, results, before["summary"]),
        }
        before = self._depends_on(stage)

        def make() -> Product:
            product = makers[stage]()
            if stage != "export" and self._depends_on(stage) != before:
                raise InputError(f"An input file changed while the {stage} stage was reading it. Run again.")
            return product

        return self.store.get(stage, before, make)

    def _depends_on(self, stage: str) -> dict[str, Any]:
        study, fingerprint = self.inputs.study, self.inputs.fingerprint
        if stage == "network":
            settings = fingerprint(area=study.area, roads=study.roads)
            return settings | {"roads": _without(settings["roads"], _ROUTING_KEYS | _SITE_KEYS)}
        earlier = {"after": self.results[STAGES[STAGES.index(stage) - 1]].digest}
        if stage == "demand":
            settings = fingerprint(zones=study.zones, counts=study.counts, demand=study.demand)
            return (
                earlier
                | settings
                | {
                    "demand": _without(settings["demand"], _CHARGING_KEYS),
                    "roads": study.roads.model_dump(include=_ROUTING_KEYS),
                }
            )
        if stage == "site":
            corridors = {"corridors": study.corridors} if study.siting.close_gaps else {}
            taken = {
                "demand": study.demand.model_dump(include=_CHARGING_KEYS),
                "roads": study.roads.model_dump(include=_SITE_KEYS),
            }
            return earlier | taken | fingerprint(siting=study.siting, existing=study.existing, **corridors)
        if stage == "operate":
            return earlier | fingerprint(outlets=study.outlets, charging=study.charging)
        return {"summary": self.summary()}


def _without(settings: dict[str, Any], keys: set[str]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key not in keys}
