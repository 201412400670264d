"""What a sweep's workers do, and the pools that they do it in."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, as_completed
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np

from fcsgeo import feedback
from fcsgeo.compiled import core_count
from fcsgeo.errors import FcsgeoError, StudyError
from fcsgeo.geodesy import WGS84
from fcsgeo.pipeline.candidates import gather_sites, including
from fcsgeo.pipeline.inputs import Inputs
from fcsgeo.pipeline.site_stage import pose
from fcsgeo.pipeline.stages import Stages
from fcsgeo.pipeline.store import Store
from fcsgeo.pipeline.traffic_stages import StoredTraffic
from fcsgeo.siting.evaluate import captured_share

Outcome = dict[str, Any]
Tasks = Mapping[int, tuple]


def plan_scenario(inputs: Inputs, folder: Path) -> Outcome:
    """Run a scenario as far as operate, sharing stages with the others through the folder."""
    stages = Stages(inputs, Store(folder), folder)
    stages.run("operate")
    stations = stages.results["operate"].table("stations")
    return {
        "summary": stages.summary(),
        "stations": stations[stations["status"] == "new"],
        "folders": {stage: result.folder for stage, result in stages.results.items()},
        "reused": stages.results["site"].reused,
    }


def score_plans(inputs: Inputs, folder: Path, plans: list[np.ndarray]) -> Outcome:
    """The share of a scenario's demand that each plan, given as rows of longitude and latitude, captures."""
    stages = Stages(inputs, Store(folder), folder)
    stages.run("demand")
    study, traffic, lonlat = inputs.study, StoredTraffic(stages.results["demand"]), np.vstack(plans)
    places = gpd.GeoDataFrame(geometry=gpd.points_from_xy(*lonlat.T), crs=WGS84)
    sites, numbers = including(gather_sites(study, traffic), places, study, traffic.network)
    needed = sites.table.index.isin(numbers) | sites.table["existing"].to_numpy()
    problem = pose(study, traffic, sites.only(needed)).problem
    numbers = (np.cumsum(needed) - 1)[numbers]
    return {
        "shares": [captured_share(problem, plan) for plan in np.split(numbers, np.cumsum([len(p) for p in plans])[:-1])]
    }


def guarded(task: Callable[..., Outcome], *arguments: Any) -> Outcome:
    """A task's outcome, or its `error`: one scenario's failure must not end the others."""
    try:
        with feedback.collect(muted=True):
            return task(*arguments)
    except FcsgeoError as error:
        return {"error": str(error)}
    except Exception as error:
        return {"error": f"{type(error).__name__}: {error}"}


def run_all(
    description: str, task: Callable[..., Outcome], tasks: Tasks, scheduler: str | None, workers: int | None
) -> dict[int, Outcome]:
    """Each task's outcome, from local processes or a Dask cluster."""
    outcomes = {}
    with feedback.progress(description, len(tasks)) as advance:
        for number, outcome in (
            _on_cluster(task, tasks, scheduler) if scheduler else _locally(task, tasks, workers or core_count())
        ):
            outcomes[number] = outcome
            state = "failed" if "error" in outcome else "reused" if outcome.get("reused") else "done"
            feedback.status(f"{description}: scenario {number} {state} ({len(outcomes)} of {len(tasks)}).")
            advance(1)
    return outcomes


def _locally(task: Callable[..., Outcome], tasks: Tasks, workers: int) -> Iterator[tuple[int, Outcome]]:
    """A process that dies takes its pool with it, so the unfinished tasks are then tried one to a pool."""
    import loky

    pool, lost = loky.ProcessPoolExecutor(max(1, min(workers, len(tasks)))), []
    try:
        futures = {pool.submit(guarded, task, *arguments): number for number, arguments in tasks.items()}
        for future in as_completed(futures):
            try:
                yield futures[future], future.result()
            except BrokenExecutor:
                lost.append(futures[future])
    finally:
        pool.shutdown(kill_workers=True)
    for number in lost:
        died = [(number, {"error": "Its process died, perhaps for lack of memory."})]
        yield from _locally(task, {number: tasks[number]}, 1) if len(tasks) > 1 else died


def _on_cluster(task: Callable[..., Outcome], tasks: Tasks, scheduler: str) -> Iterator[tuple[int, Outcome]]:
    """Dask gives a dead worker's task to another, and gives up on one that keeps killing its workers."""
    try:
        import distributed
    except ImportError:
        raise StudyError('--scheduler needs Dask. Install fcsgeo with its "cluster" extra.') from None
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise StudyError(f"No Dask scheduler answers at {scheduler} ({error}). Check the address.") from None
    with client:
        futures = {client.submit(guarded, task, *arguments, pure=False): number for number, arguments in tasks.items()}
        for future in distributed.as_completed(futures, loop=client.loop):
            failed = future.status != "finished"
            yield (
                futures[future],
                {"error": "Its workers kept dying, perhaps for lack of memory."} if failed else future.result(),
            )
