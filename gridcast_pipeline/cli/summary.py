"""The closing summary of a run. An unchanged rerun prints it too, so nothing slow is imported."""

from rich import box
from rich.console import Console
from rich.table import Table

from gridcast_pipeline.cli.lead import print_lead
from gridcast_pipeline.cli.printing import plain_console
from gridcast_pipeline.core.workplace import CATALOGUE, NEW_CATALOGUE
from gridcast_pipeline.outputs.report.wording import period_label
from gridcast_pipeline.results.reading import Results
from gridcast_pipeline.study.base import TOTAL

SHOWN_SITES = 12
SHOWN_WARNINGS = 12

LARGEST = """
    SELECT site FROM energy_history WHERE list_contains($sites, site)
    GROUP BY site ORDER BY arg_max(metered_mwh + outage_mwh, year) DESC, site
"""
PLANNED = "SELECT DISTINCT site FROM energy_forecast WHERE method = 'planned' ORDER BY site"
# A stand-in for the filed method is named before its model.
MODEL = "arg_min(if(used = method, model, used || ': ' || model), rowid) AS model"
ENERGY = f"""
    WITH ends AS (
        SELECT site, arg_min(energy_mwh, year) / 1000 AS first_gwh, arg_max(energy_mwh, year) / 1000 AS last_gwh
        FROM energy_forecast WHERE scenario = $scenario AND poe = 50 GROUP BY site
    ), models AS (SELECT site, {MODEL} FROM energy_baselines WHERE method = $method GROUP BY site)
    SELECT site, first_gwh, last_gwh, model FROM ends LEFT JOIN models USING (site)
    WHERE list_contains($sites, site) ORDER BY list_position($sites, site)
"""
PEAK = f"""
    WITH ends AS (
        SELECT site, season, min(rowid) AS place,
            any_value(demand_mw) FILTER (year = $first AND poe = 50) AS first_poe50_mw,
            any_value(demand_mw) FILTER (year = $first AND poe = 10) AS first_poe10_mw,
            any_value(demand_mw) FILTER (year = $last AND poe = 50) AS last_poe50_mw,
            any_value(demand_mw) FILTER (year = $last AND poe = 10) AS last_poe10_mw
        FROM peak_forecast WHERE scenario = $scenario GROUP BY site, season
    ), models AS (SELECT site, season, {MODEL} FROM peak_baselines WHERE method = $method GROUP BY site, season)
    SELECT site, season, first_poe50_mw, first_poe10_mw, last_poe50_mw, last_poe10_mw, coalesce(model, '')
    FROM ends LEFT JOIN models USING (site, season)
    WHERE list_contains($sites, site) ORDER BY list_position($sites, site), place
"""
DECIDED = """
    SELECT coalesce(site, ''), name, action, value::VARCHAR FROM decisions
    WHERE status = 'applied' AND action IN ('growth', 'level', 'method') AND coalesce(scenario, '') IN ('', $scenario)
"""


def print_summary(results: Results) -> None:
    """What to decide first, the largest sites' forecasts and models, the warnings, and where the files are."""
    console, last_year = plain_console(), results.manifest.last_history_year
    first, last = last_year + 1, last_year + results.settings["horizon_years"]
    largest = [site for (site,) in results.fetch(LARGEST, {"sites": results.members(TOTAL)})]
    largest += [site for (site,) in results.fetch(PLANNED)]
    several = len(results.fetch("SELECT site FROM sites WHERE status = 'forecast'")) > 1
    names = [*sorted(largest[:SHOWN_SITES]), *([TOTAL] if several else [])]
    history = f"history to {results.manifest.history_end or _year_label(results, last_year)}"
    console.print(f"\n{results.manifest.name}: {history}, scenario {results.main_scenario}", style="bold")
    print_lead(console, results)
    console.print(_energy_table(results, names, first, last))
    # A season of the first year may be over when history ends.
    ((first_of_all,),) = results.fetch(
        "SELECT max(year) FROM (SELECT min(year) AS year FROM peak_forecast GROUP BY season)"
    )
    console.print(_peak_table(results, names, max(first, first_of_all), last))
    if (hidden := len(largest) - SHOWN_SITES) > 0:
        console.print(f"{hidden} smaller sites are not shown.")
    _print_notices(console, results)
    console.print(f"Results:  {results.folder}", soft_wrap=True)
    out = results.folder.parent
    if (out / NEW_CATALOGUE).exists():
        console.print(f"Database: {out / NEW_CATALOGUE} ({CATALOGUE} is open elsewhere, and is old)", soft_wrap=True)
    elif (out / CATALOGUE).exists():
        console.print(f"Database: {out / CATALOGUE}", soft_wrap=True)


def _year_label(results: Results, year: int) -> str:
    return period_label(year, None, results.settings["year_end_month"])


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.1f}" if abs(value) >= 10 else f"{value:.2f}"


def _growth(first: float, last: float, years: int) -> str:
    """Compound yearly growth. Blank unless both ends are positive."""
    return f"{(last / first) ** (1 / years) - 1:+z.1%}" if min(first, last, years) > 0 else ""


def _table(title: str, left: list[str], right: list[str]) -> Table:
    table = Table(*left, title=title, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in right:
        table.add_column(heading, justify="right", no_wrap=True)
    table.add_column("Model")
    return table


def _decided(results: Results, target: str, names: list[str]) -> dict[str, str]:
    """For each site at which decisions overrule the study's model of `energy` or `peak`, words in place of its name."""
    titles: dict[str, list[str]] = {}
    for site, title, action, value in results.fetch(DECIDED, {"scenario": results.main_scenario}):
        if action == "method":
            from gridcast_pipeline.study.decisions import methods_named

            if target not in methods_named(value):
                continue
        for name in [site] if site else (name for name in names if name != TOTAL):
            titles.setdefault(name, []).append(title)
    return {site: f"as decided: {'; '.join(own)}" for site, own in titles.items()}


def _energy_table(results: Results, names: list[str], first: int, last: int) -> Table:
    method = results.settings["energy"]["method"]
    ends = [_year_label(results, year) for year in (first, last)]
    table = _table(f"Energy at POE50, GWh, by {method}", ["Site"], [*ends, "A year"])
    asked = {"sites": names, "scenario": results.main_scenario, "method": method}
    decided = _decided(results, "energy", names) | {site: "the load it is given" for (site,) in results.fetch(PLANNED)}
    for site, first_gwh, last_gwh, fitted in results.fetch(ENERGY, asked):
        if (model := decided.get(site, fitted)) is None:
            model = "the sum" if site == TOTAL else "a share"
        table.add_row(site, _number(first_gwh), _number(last_gwh), _growth(first_gwh, last_gwh, last - first), model)
    return table


def _peak_table(results: Results, names: list[str], first: int, last: int) -> Table:
    method = results.settings["peak"]["method"]
    headings = [f"{year}\nPOE{poe}" for year in (first, last) for poe in (50, 10)]
    table = _table(
        f"Peak demand, MW, by {method}, in the seasons that end in these years", ["Site", "Season"], headings
    )
    asked = {"sites": names, "scenario": results.main_scenario, "method": method, "first": first, "last": last}
    decided = _decided(results, "peak", names)
    for site, season, *demands_mw, model in results.fetch(PEAK, asked):
        table.add_row(site, season, *map(_number, demands_mw), decided.get(site, model))
    return table


def _print_notices(console: Console, results: Results) -> None:
    notices = results.fetch("SELECT level, site, message FROM notices ORDER BY rowid")
    warnings = [(site, message) for level, site, message in notices if level == "warning"]
    # Doubts about the forecast itself come from the last stages, and matter most.
    shown = warnings[-SHOWN_WARNINGS:]
    console.print(f"Warnings: {len(warnings)}", style="bold yellow" if warnings else "")
    for site, message in shown:
        console.print(f"- {site}: {message}" if site else f"- {message}", soft_wrap=True)
    more = f"{len(warnings) - len(shown)} more warnings, and " if len(warnings) > len(shown) else ""
    console.print(f"notices.csv has {more}{len(notices) - len(warnings)} notes on what was decided for you.\n")
