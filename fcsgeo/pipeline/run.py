"""Run a study, or some of its stages."""

import json
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fcsgeo.errors import StudyError
from fcsgeo.outputs.plan import SUMMARY_SUFFIX, Plan
from fcsgeo.outputs.publish import publish
from fcsgeo.pipeline.fetch import fetch
from fcsgeo.pipeline.inputs import Inputs, load_with_objects
from fcsgeo.pipeline.result_stages import GEOPACKAGE, MAP
from fcsgeo.pipeline.stages import STAGES, Stages, announce
from fcsgeo.pipeline.store import Store, locked
from fcsgeo.sources.download.archive import Archive
from fcsgeo.study.loading import PathLike, StudyLike
from fcsgeo.study.model import Study
from fcsgeo.text import suggestion

RESULTS = "data_processed"


def run(
    study: StudyLike,
    *,
    out: PathLike = ".",
    overrides: Mapping[str, Any] | None = None,
    offline: bool = False,
    refresh: bool = False,
) -> Plan:
    """Run every stage that is stale, and write the GeoPackage, summary and map.

    Parameters
    ----------
    study
        A study file, its contents as a mapping, or a `Study`. In a mapping or in `overrides`, a GeoDataFrame
        or an OSMnx graph may stand in place of any file.
    out
        The folder in which data_raw/, data_processed/ and maps/ are kept.
    overrides
        Values by dotted key, such as ``{"siting.stations": 12}``.
    offline
        Use earlier downloads, and fail rather than download.
    refresh
        Download everything again.
    """
    summary = run_stage(study, "export", out=out, overrides=overrides, offline=offline, refresh=refresh)
    return Plan(summary, Path(out).resolve() / RESULTS / f"{summary['name']}.gpkg")


def run_stage(
    study: StudyLike,
    stage: str,
    *,
    out: PathLike = ".",
    overrides: Mapping[str, Any] | None = None,
    offline: bool = False,
    refresh: bool = False,
) -> dict[str, Any]:
    """Run one stage and any stale stage before it, and return the summary as far as it is known.

    `stage` is fetch, network, demand, site, operate or export. The other arguments are those of `run`.
    """
    if stage not in STAGES:
        raise StudyError(f"There is no stage '{stage}'. {suggestion(stage, STAGES)}")
    out = Path(out).resolve()
    settings = prepare(study, overrides, out)
    store = Store(out / RESULTS / settings.name)
    with locked(store.folder / "run.lock", f"'{settings.name}'"):
        announce("fetch")
        began = time.perf_counter()
        stages = Stages(fetch_into(out, settings, offline=offline, refresh=refresh), store, out)
        stages.timings_s["fetch"] = round(time.perf_counter() - began, 3)
        stages.run(stage)
        summary = stages.results["export"].report if stage == "export" else stages.summary()
        summary = summary | {
            "timings_s": stages.timings_s,
            "reused": [name for name, done in stages.results.items() if done.reused],
        }
        if stage == "export":
            _publish(summary, stages.results["export"].folder, out)
        store.keep_only([result.folder for result in stages.results.values()], list(stages.results))
    return summary


def prepare(study: StudyLike, overrides: Mapping[str, Any] | None, out: Path) -> Study:
    """Validate a study, saving any inputs that are in memory beside the results."""
    return load_with_objects(study, overrides, out / RESULTS / "_inputs", Study)


def fetch_into(out: Path, study: Study, *, offline: bool, refresh: bool) -> Inputs:
    """The fetch stage."""
    if offline and refresh:
        raise StudyError("--offline and --refresh cannot be used together. Keep one of them.")
    return fetch(study, Archive(out / "data_raw", study.services, offline, refresh), out / RESULTS / "_inputs")


def _publish(summary: dict[str, Any], folder: Path, out: Path) -> None:
    plan = Plan(summary, out / RESULTS / f"{summary['name']}.gpkg")
    files: dict[Path, Path | str] = {
        plan.geopackage.with_name(summary["name"] + SUMMARY_SUFFIX): json.dumps(summary, indent=2, allow_nan=False)
        + "\n",
        plan.map: folder / MAP,
        plan.geopackage: folder / GEOPACKAGE,
    }
    publish(files)
