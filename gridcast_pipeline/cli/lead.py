"""What the closing summary leads with: ratings that are passed, and the findings that could move a peak most."""

from rich.console import Console

from gridcast_pipeline.results.reading import Results

SHOWN = 5
RATINGS = """
    SELECT site, season, any_value(rating_mw), min(first_year::INT), min(first_year::INT) FILTER (poe = 50)
    FROM rating_exceedance WHERE scenario = $scenario AND first_year <> ''
    GROUP BY site, season ORDER BY 4, site, season
"""


def print_lead(console: Console, results: Results) -> None:
    if ratings := results.fetch(RATINGS, {"scenario": results.main_scenario}):
        console.print(f"Ratings passed: {len(ratings)}", style="bold yellow")
    for site, season, rating_mw, year, middle_year in ratings[:SHOWN]:
        middle = f", and in {middle_year} at POE50" if middle_year else ""
        console.print(f"- {site}: {rating_mw:,g} MW in {season} {year} at POE10{middle}.", soft_wrap=True)
    if ratings[SHOWN:]:
        console.print(f"rating_exceedance.csv has {len(ratings) - SHOWN} more.")
    rows = results.fetch("SELECT status, site, effect_mw, summary FROM findings ORDER BY abs(effect_mw) DESC, id")
    findings = [row[1:] for row in rows if row[0] == "open"]
    decided = f", {len(rows) - len(findings)} decided" if len(rows) > len(findings) else ""
    order = ". The largest effects on a forecast peak:" if findings else "."
    console.print(f"Findings: {len(findings)} open{decided}{order}", style="bold yellow" if findings else "")
    for site, effect_mw, summary in findings[:SHOWN]:
        console.print(f"- {effect_mw:+z,.{1 if abs(effect_mw) >= 1 else 2}f} MW, {site}: {summary}", soft_wrap=True)
    if findings:
        console.print("findings.csv lists them all, and `gridcast review` shows them and records your decisions.")
    console.print()
