"""Results as tables and sentences on stdout."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from fcsgeo.outputs import statements
from fcsgeo.outputs.plan import Plan
from fcsgeo.text import counted

if TYPE_CHECKING:
    from fcsgeo import Comparison, Sweep

Column = tuple[str, str, str | None]  # heading, key, and format; text with no format is set to the left

_OUTLETS, _BLOCKING = ("Outlets", "outlets", ",d"), ("Turned\naway", "blocking", ".1%")
_IN_USE, _PROFIT = ("In\nuse", "utilisation", ".0%"), ("Profit\n/h", "profit_per_hour", ",.2f")
_STATIONS: list[Column] = [
    ("Station", "name", None),
    ("Arrive\n/h", "arrivals_per_hour", ",.2f"),
    _OUTLETS,
    ("SoCr\n%", "socr_percent", "g"),
    _BLOCKING,
    ("Charge\nmin", "charge_minutes", ".0f"),
    _IN_USE,
    _PROFIT,
]
_MOST_EXISTING_LISTED = 10
_SHARES = ("captured_share", "blocking", "peak_blocking", "utilisation")


def table(columns: Sequence[Column], rows: Iterable[Mapping[str, Any]], title: str | None = None) -> None:
    """Print rows under headings. A missing value is blank."""
    drawn = Table(box=box.SIMPLE_HEAD, title=title, title_justify="left", pad_edge=False, collapse_padding=True)
    for heading, _, form in columns:
        drawn.add_column(
            heading, justify="left" if form is None else "right", no_wrap=form is not None, overflow="fold"
        )
    for row in rows:
        drawn.add_row(*(_cell(row.get(key), form) for _, key, form in columns))
    Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 160).print(drawn)


def _cell(value: object, form: str | None) -> str:
    return "" if pd.isna(value) is True else format(value, form or "")


def sizing(stations: Sequence[Mapping[str, Any]], summary: Mapping[str, Any]) -> None:
    """Stations, and the plan beside its baselines."""
    table(_STATIONS, stations)
    rows = [summary["totals"] | {"name": "This plan"}]
    rows += [totals | {"name": statements.BASELINES[key]} for key, totals in summary["baselines"].items()]
    table([("", "name", None), _OUTLETS, _BLOCKING, _IN_USE, _PROFIT], rows)
    if trade_off := statements.trade_off(summary):
        print(trade_off)


def findings(summary: Mapping[str, Any]) -> None:
    """What the stages so far have found."""
    if demand := summary.get("demand"):
        _fit(demand["fit"] or {})
        print(statements.traffic(demand))
        long = sum(band["trip_share"] for band in demand["trip_lengths"] if band["from_km"] >= 100)
        print(f"The mean trip is {demand['mean_trip_km']:,.1f} km, and {long:.1%} of trips are 100 km or more.")
    if siting := summary.get("siting"):
        before = f", up from {siting['existing_share']:.2%} with the existing stations alone" * bool(
            siting["existing_share"]
        )
        print(f"Captured: {siting['captured_share']:.2%} of charging demand{before}. {statements.proof(siting)}")
    if totals := summary.get("totals"):
        print(
            f"Unserved, in drivers an hour: {totals['uncaptured_per_hour']:,.2f} not captured, "
            f"{totals['turned_away_per_hour']:,.2f} turned away."
        )
    if (corridors := summary.get("corridors")) and corridors["checked_km"]:
        print(
            f"Corridors: {counted(corridors['gaps'], 'gap')} over {corridors['max_gap_km']:.0f} km, on "
            f"{corridors['gap_length_km']:,.0f} of {corridors['checked_km']:,.0f} km of major road."
        )


def _fit(fit: Mapping[str, Any]) -> None:
    if "held_out" not in fit:
        return
    rows = []
    for ours, theirs in zip(
        [*fit["held_out"]["bands"], fit["held_out"]], [*fit["uncalibrated"]["bands"], fit["uncalibrated"]], strict=True
    ):
        low, high = ours.get("from_aadt"), ours.get("to_aadt")
        band = "All" if low is None else f"{low:,} to {high:,}" if high else f"Over {low:,}"
        rows.append(ours | {f"was_{key}": value for key, value in theirs.items()} | {"band": band})
    columns: list[Column] = [("Vehicles a day", "band", None), ("Roads", "roads", ",d")]
    for heading, key, form in (
        ("Median\nerror", "median_error", ".0%"),
        ("%RMSE", "rmse_percent", ".0f"),
        ("R2", "r2", ".2f"),
        ("R2 of\nlogs", "r2_log", ".2f"),
    ):
        columns += [(heading, key, form), ("was", f"was_{key}", form)]
    table(columns, rows, "Fit on held-out counts (was: uncalibrated)")


def plan(result: Plan) -> None:
    """A finished plan."""
    rows = result.stations.to_dict("records")
    existing = [row | {"name": f"{row['name']} (existing)"} for row in rows if row["status"] == "existing"]
    if len(existing) > _MOST_EXISTING_LISTED:
        sums = {key: sum(row[key] for row in existing) for key in ("arrivals_per_hour", "outlets", "profit_per_hour")}
        existing = [sums | {"name": f"{len(existing):,} existing stations"}]
    sizing([row for row in rows if row["status"] == "new"] + existing, result.summary)
    findings(result.summary)
    print(f"\nMap:        {result.map}\nGeoPackage: {result.geopackage}")


def simulation(rows: pd.DataFrame) -> None:
    """Formulas beside their simulation."""
    columns: list[Column] = [("Station", "name", None)]
    waits = rows["wait_minutes_high"].any()
    for heading, key, form in (_BLOCKING, ("Wait\nmin", "wait_minutes", ".1f"))[: 1 + waits]:
        intervals = rows[[f"{key}_simulated", f"{key}_low", f"{key}_high"]].to_numpy()
        rows = rows.assign(
            **{f"{key}_text": [f"{mean:{form}} ({low:{form}} to {high:{form}})" for mean, low, high in intervals]}
        )
        columns += [(heading, key, form), ("Simulated\n(95% interval)", f"{key}_text", "")]
    table(columns, rows.to_dict("records"))
    inside = rows["blocking"].between(rows["blocking_low"], rows["blocking_high"]).sum()
    print(f"The formula is inside the interval at {inside} of {counted(len(rows), 'station')}; 19 in 20 is usual.")


def comparison(result: "Comparison") -> None:
    """Two plans."""
    figures = []
    for name, row in result.figures.to_dict("index").items():
        form = ".2%" if name in _SHARES else ",.0f" if name in ("stations", "outlets") else ",.2f"
        figures.append(
            {key: _cell(value, "+" * (key == "change") + form) for key, value in row.items()} | {"name": name}
        )
    table([("", "name", None), ("A", "a", ""), ("B", "b", ""), ("Change", "change", "")], figures)
    columns: list[Column] = []
    for side in "ab":
        columns += [
            (f"Station in {side.upper()}", f"name_{side}", None),
            ("Outlets", f"outlets_{side}", ".0f"),
            ("SoCr", f"socr_percent_{side}", "g"),
        ]
    table([*columns, ("Apart\nkm", "apart_km", ".1f")], result.stations.to_dict("records"))
    if len(result.settings):
        rows = result.settings.map(lambda text: text[:60]).reset_index().to_dict("records")
        table([("Setting", "index", None), ("A", "a", None), ("B", "b", None)], rows)


def sweep(result: "Sweep", keys: list[str]) -> None:
    """A sweep's scenarios, and its safest plans."""
    rows = result.scenarios.to_dict("records")
    settings = [("Scenario", "scenario", "d"), *((key, key, "") for key in keys), ("Status", "status", "")]
    table(
        [*settings, ("Captured", "captured_share", ".2%"), _OUTLETS, _PROFIT, ("Worst\nregret", "worst_regret", ".2%")],
        rows,
    )
    for row in rows:
        if row["least_regret"]:
            print(f"Least worst-case regret: scenario {row['scenario']}'s plan ({row['worst_regret']:.2%} of demand).")
    if (result.scenarios["traffic"] == "not calibrated").any():
        print("Traffic is not calibrated.")
    print(f"\nPage:       {result.page}\nTable:      {result.csv}\nGeoPackage: {result.geopackage}")
