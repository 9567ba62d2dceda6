"""The best yearly regression of each kind, side by side (NT table A1 and figure A1)."""

from itertools import cycle
from typing import NamedTuple

import numpy as np

from gridcast_pipeline.models.energy import annual_regression
from gridcast_pipeline.models.energy.annual_regression import Model
from gridcast_pipeline.models.energy.interface import EnergyInputs
from gridcast_pipeline.outputs.report import svg
from gridcast_pipeline.outputs.report.detail.paths import Paths
from gridcast_pipeline.outputs.report.detail.technologies import Effects, past_gwh
from gridcast_pipeline.outputs.report.forecasts import ENERGY, Read, Row, grouped, records
from gridcast_pipeline.outputs.report.layout import Figure, Grid
from gridcast_pipeline.outputs.report.models import VERDICTS, statistic
from gridcast_pipeline.outputs.report.wording import capital, number
from gridcast_pipeline.schemas.models import ModelCandidates

COLOURS = (svg.RED, svg.GREEN, svg.PINK, svg.ORANGE, svg.SKY, svg.GREY, "#6b4c9a", "#8a4b00")


class Leader(NamedTuple):
    row: Row
    """Of ModelCandidates."""
    model: Model


def candidate_rows(table: Read) -> list[Row]:
    """Those of annual_regression that could be fitted."""
    rows = table(ModelCandidates)
    fitted = (rows["method"] == annual_regression.METHOD.name) & rows["r_squared"].notna()
    return list(records(rows[fitted]))


def leaders(rows: list[Row], inputs: EnergyInputs) -> list[Leader]:
    """For each window, the trend and the best model of each number of drivers.

    The best is the chosen one, else one that passed, else one with the right signs; then that with the highest R². The
    mean is shown only if it was chosen.
    """

    def kind(row: Row) -> tuple[bool, int, float]:
        return row["terms"] in ("trend", "mean"), row["model"].count(" + "), row["window_years"]

    def standing(row: Row) -> tuple[int, bool, float, str]:
        return VERDICTS.index(row["verdict"]), "wrong sign" in row["reason"], -row["r_squared"], row["model"]

    rows = [row | {"kind": kind(row)} for row in rows if row["terms"] != "mean" or row["verdict"] == "chosen"]
    best = [min(own, key=standing) for _, own in sorted(grouped(rows, "kind").items())]
    models = annual_regression.refitted(inputs, {row["model"] for row in best})
    return [Leader(row, models[row["model"]]) for row in best if row["model"] in models]


def leader_figure(best: list[Leader], table: Read, effects: Effects, paths: Paths) -> Figure:
    """All are drawn after PV, as some have it among their drivers."""
    main, years, past = paths.study.main_scenario, paths.timeline.forecast_years, past_gwh(table, "normalised_mwh")
    pv_gwh, colours = np.array([effects["pv", main, year] for year in years]), cycle(COLOURS)
    marks = [svg.Mark("dots", "History", svg.INK, list(past), list(past.values()))]
    for row, model in best:
        gwh = ENERGY.scale * model.values[paths.study.scenarios.index(main)] @ model.fit.coefficients
        gwh = gwh if model.net_of_pv else gwh + pv_gwh
        if row["verdict"] == "chosen":
            marks.append(svg.Mark("line", f"Chosen: {row['model']}", svg.BLUE, years, gwh))
        else:
            passed = row["verdict"] == "passed"
            marks.append(svg.Mark("thin" if passed else "dashed", row["model"], next(colours), years, gwh))
    note = f"At normal weather and after PV, without spot loads, in the {main} scenario. Dashed models were rejected."
    return paths.figure("Candidate forecasts of energy", ENERGY.unit, marks, note)


def leader_grid(best: list[Leader]) -> Grid:
    headings = ("Model", "Verdict", "R²", "Term", "Coefficient, MWh", "p-value")
    grid = Grid(headings, "llrlr", title="The best regression of each kind")
    for row, model in best:
        cells = row["model"], capital(row["verdict"]), number(row["r_squared"], 3)
        for term, coefficient, p_value in zip(model.fit.terms, model.fit.coefficients, model.fit.p_values, strict=True):
            style = "chosen" if row["verdict"] == "chosen" else ""
            grid.add(*cells, term, number(coefficient), statistic("max_p_value", p_value), style=style)
            cells = "", "", ""
    return grid
