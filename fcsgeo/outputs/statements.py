"""The sentences that say what a plan proves and assumes, shared by the terminal and the map."""

import math
from collections.abc import Mapping
from typing import Any

from fcsgeo.text import counted

BASELINES = {
    "as_built": "As built, no charge limit",
    "equal_outlets": "Equal outlets",
    "no_charge_limit": "No charge limit",
}
_STOPPED = {"time_limit": " The search stopped at its time limit.", "interrupt": " The search was interrupted."}


def proof(siting: dict[str, Any]) -> str:
    """How good the sites are proven to be."""
    fewest, stopped = siting["fewest_stations_bound"], _STOPPED.get(siting["stopped_by"], "")
    if fewest is not None:
        if siting["status"] == "optimal":
            return "It is proven that fewer new stations will not do."
        return f"At least {counted(fewest, 'new station')} are needed; fewer than in this plan may do.{stopped}"
    if siting["status"] == "optimal":
        return "Proven optimal: no other plan captures more."
    bound, gap = (math.ceil(siting[key] * 10_000) / 10_000 for key in ("bound_share", "gap"))
    return f"No plan captures more than {bound:.2%}: a gap of {gap:.2%}.{stopped}"


def trade_off(summary: Mapping[str, Any]) -> str:
    """Why the plan was preferred to no charge limit, if that would earn more; otherwise nothing."""
    plan, free = summary["totals"], summary["baselines"]["no_charge_limit"]
    if free["profit_per_hour"] <= plan["profit_per_hour"] + 1e-9:
        return ""
    return (
        "No charge limit would earn more, but misses the service level at some stations. In all it turns away "
        f"{free['peak_blocking']:.1%} of drivers in the peak hour, against {plan['peak_blocking']:.1%}."
    )


def traffic(demand: dict[str, Any]) -> str:
    """Where the traffic comes from, and how well it fits."""
    fit = demand["fit"] or {}
    if not demand["calibrated"]:
        error = f" It is {fit['uncalibrated']['median_error']:.0%} off the counts at the median." if fit else ""
        return f"Traffic is not calibrated ({demand['source']}).{error}"
    if "held_out" not in fit:
        return f"Traffic is from a {demand['source']}, too few to test."
    return (
        f"Traffic is from a {demand['source']}. On held-out roads it is {fit['held_out']['median_error']:.0%} off "
        f"at the median; uncalibrated, {fit['uncalibrated']['median_error']:.0%}."
    )


def assumptions(study: dict[str, Any]) -> list[tuple[str, str | float]]:
    """The settings that the figures rest on most. A number is a distance in km."""
    demand, charging, outlets, siting = (study[key] for key in ("demand", "charging", "outlets", "siting"))
    sign = study["map"]["currency"]
    rows: list[tuple[str, str | float | None]] = [
        ("Routes", "Quickest" if study["roads"]["route_by"] == "time" else "Shortest")
    ]
    if demand["arrivals_per_hour"]:
        rows.append(
            (
                "Charging demand, as given",
                f"{demand['arrivals_per_hour']:g} an hour, {demand['charging'].replace('_', ' ')}",
            )
        )
    elif demand["charging"] == "per_km":
        rows += [
            ("Electric share of traffic", f"{demand['ev_share'] * 100:g}%"),
            ("Electric driving that is fast-charged", f"{demand['fast_charge_share'] * 100:g}%"),
            ("Driving that one charge adds", demand["km_per_charge"]),
        ]
    else:
        rows += [
            ("Electric share of traffic", f"{demand['ev_share'] * 100:g}%"),
            ("Electric trips that charge", f"{demand['trip_charge_share'] * 100:g}%"),
        ]
    rows += [
        ("No charging on trips up to", demand["min_trip_km"]),
        ("Driving range", siting["range_km"]),
        ("Least spacing of stations", siting["min_spacing_km"]),
        ("Vehicles and money", f"Preset {charging['preset']}"),
        ("Cars", ", ".join(car["name"] or f"{car['battery_kwh']:g} kWh" for car in charging["vehicles"])),
        ("Outlet power", f"{charging['outlet_kw']:g} kW"),
        (
            "Outlets",
            f"{outlets['total']} shared out ({outlets['method']})" if outlets["total"] else "Sized for the peak hour",
        ),
        ("Drivers who can wait", str(outlets["waiting_spaces"] or "None")),
    ]
    for label, key, unit in (
        ("Price", "price_per_kwh", "a kWh"),
        ("Energy cost", "energy_cost_per_kwh", "a kWh"),
        ("Demand charge", "demand_charge_per_kw_month", "a kW each month"),
        ("Site cost", "site_cost_per_year", "a year"),
        ("Outlet cost", "outlet_cost_per_year", "a year"),
    ):
        rows.append((label, charging[key] and f"{sign}{charging[key]:,g} {unit}"))
    return [(label, value) for label, value in rows if value]


def credits_of(inputs: list[dict[str, Any]]) -> list[str]:
    """The inputs' credits and licences, each once."""
    lines = (
        " ".join(filter(None, [record["credit"], record["licence"] and f"({record['licence']})"])) for record in inputs
    )
    return [line for line in dict.fromkeys(lines) if line]
