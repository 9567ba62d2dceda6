"""The models that were tried for a site, and why each won or lost."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isnan

from gridcast_pipeline.models.methods import ENERGY_METHODS, PEAK_METHODS
from gridcast_pipeline.outputs.report.forecasts import ENERGY, PEAK, Forecast, Read, Row, grouped, records
from gridcast_pipeline.outputs.report.layout import Grid
from gridcast_pipeline.outputs.report.wording import capital, number, percent
from gridcast_pipeline.schemas.combined import CombinedWeights
from gridcast_pipeline.schemas.energy import EnergyBaselines
from gridcast_pipeline.schemas.models import ModelCandidates, ModelPrintouts
from gridcast_pipeline.schemas.peak import PeakBaselines
from gridcast_pipeline.study.model import Study

READS = (ModelCandidates, ModelPrintouts, CombinedWeights, EnergyBaselines, PeakBaselines)
CANDIDATES_OPEN = 6
CANDIDATES_LISTED = 60
VERDICTS = ("chosen", "passed", "rejected")
STATISTICS = {
    "observations": ("Points", 0),
    "r_squared": ("R²", 3),
    "max_p_value": ("Largest p", 3),
    "mape_percent": ("MAPE, %", 2),
    "mean_rank": ("Mean rank", 1),
    "aic": ("AIC", 3),
}


@dataclass(frozen=True)
class Selection:
    """One method's work on one site."""

    title: str
    filed: bool
    leaders: Grid
    others: Grid
    unlisted: int
    weights: Grid | None
    """None if they are those of the energy forecast."""
    printouts: list[str]


def selections(table: Read, study: Study) -> Iterator[Selection]:
    """Energy before peaks, and the filed method before those that are only compared."""
    weights = grouped(records(table(CombinedWeights)), "method", "target")
    printouts = grouped(records(table(ModelPrintouts)), "method", "target")
    by_method: dict[tuple[bool, str], list[Row]] = {}
    for row in records(table(ModelCandidates)):
        by_method.setdefault((_is_peak(row), row["method"]), []).append(row)
    earlier: list[Grid] = []
    filed = {(False, study.energy.method), (True, study.peak.method)}
    for is_peak, method in sorted(by_method, key=lambda key: (key[0], key not in filed)):
        rows = sorted(by_method[is_peak, method], key=_standing)
        shown = max(CANDIDATES_OPEN, sum(row["verdict"] == "chosen" for row in rows))
        targets = list(dict.fromkeys(row["target"] for row in rows))
        kind = PEAK.name if is_peak else ENERGY.name
        growth = _weights(weights.get((method, kind), []))
        repeated = bool(growth.rows) and growth in earlier
        earlier.append(growth)
        yield Selection(
            f"{capital(kind)}: {method}",
            (is_peak, method) in filed,
            _candidates(rows[:shown], len(targets) > 1),
            _candidates(rows[shown:CANDIDATES_LISTED], len(targets) > 1),
            len(rows[CANDIDATES_LISTED:]),
            None if repeated else growth,
            [row["text"] for target in targets for row in printouts.get((method, target), [])],
        )


def _is_peak(candidate: Row) -> bool:
    """`combined` is the name of an energy method and of a peak method."""
    method = candidate["method"]
    return method in PEAK_METHODS and (method not in ENERGY_METHODS or candidate["target"] != ENERGY.name)


def _standing(row: Row) -> tuple[int, float, float]:
    rank = next((row[name] for name in ("mean_rank", "aic") if not isnan(row[name])), 0)
    return (
        VERDICTS.index(row["verdict"]),
        rank,
        0 if isnan(row["r_squared"]) or row["verdict"] == "chosen" else -row["r_squared"],
    )


def _candidates(rows: list[Row], with_target: bool) -> Grid:
    given = {name: how for name, how in STATISTICS.items() if any(row[name] and not isnan(row[name]) for row in rows)}
    headings = ("Model", *(heading for heading, _ in given.values()), "Verdict", "Why")
    grid = Grid(headings, "l" + "r" * len(given) + "l")
    for row in rows:
        model = f"{capital(row['target'])}: {row['model']}" if with_target else row["model"]
        figures = (statistic(name, row[name]) for name in given)
        style = "chosen" if row["verdict"] == "chosen" else ""
        grid.add(model, *figures, capital(row["verdict"]), capital(row["reason"]), style=style)
    return grid


def statistic(name: str, value: float) -> str:
    if name == "max_p_value" and value < 0.001:
        return "<0.001"
    return "" if name == "observations" and not value else number(value, STATISTICS[name][1])


def _weights(rows: list[Row]) -> Grid:
    grid = Grid(("Part", "Weight", "Elasticity", "Growth", "Why"), "lrrrl")
    for row in rows:
        figures = number(row["weight"], 2), number(row["elasticity"], 2), percent(row["growth_pct"] / 100)
        grid.add(f"{capital(row['kind'])}: {row['name']}", *figures, capital(row["reason"]))
    return grid


def baseline_grid(table: Read, forecasts: list[Forecast], study: Study) -> Grid:
    """Each method's baseline beside the others', in the main scenario."""
    headings = ("Forecast", "Method", "Model", "First year", "Last year", "Unit")
    grid = Grid(
        headings,
        "lllrrl",
        note="Baselines at POE50, before adjustments and any decided growth or level. The filed method is shaded.",
    )
    energy, peaks = list(records(table(EnergyBaselines))), grouped(records(table(PeakBaselines)), "season", "poe")
    for forecast in forecasts:
        measure = forecast.measure
        if measure is ENERGY:
            rows, column, filed = energy, "baseline_mwh", study.energy.method
        else:
            rows, column, filed = peaks.get((forecast.season, 50), []), "baseline_mw", study.peak.method
        rows = sorted((row for row in rows if row["scenario"] == study.main_scenario), key=lambda row: row["year"])
        for (method,), own in sorted(grouped(rows, "method").items(), key=lambda item: item[0] != (filed,)):
            first = own[0]
            model = first["model"] if first["used"] == method else f"{first['used']} stands in: {first['model']}"
            ends = (number(row[column] * measure.scale, forecast.places) for row in (first, own[-1]))
            unit = measure.unit + (", net of PV" if first.get("net_of_pv") else "")
            grid.add(forecast.title, method, model, *ends, unit, style="chosen" if method == filed else "")
    return grid
