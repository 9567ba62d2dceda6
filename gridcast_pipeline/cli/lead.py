"""What the closing summary leads with: ratings that are passed, and the findings that could move a peak most."""

from rich.console import Console

from gridcast_pipeline.results.reading import Results

SHOWN = 5


def print_lead(console: Console, results: Results) -> None:
    if passed := results.fetch("SELECT site, summary FROM shortfalls ORDER BY rowid"):
        sites = len({site for site, _ in passed})
        console.print(f"Ratings passed: {len(passed)}, at {sites} site{'s' * (sites > 1)}", style="bold yellow")
    for site, summary in passed[:SHOWN]:
        console.print(f"- {site}: {summary}", soft_wrap=True)
    if passed:
        more = f"shortfalls.csv has {len(passed) - SHOWN} more, soonest first. " if passed[SHOWN:] else ""
        console.print(f"{more}planning.csv has every year's headroom, and its hours and energy at risk.")
    rows = results.fetch("SELECT status, site, effect_mw, summary FROM findings ORDER BY rowid")
    findings = [row[1:] for row in rows if row[0] == "open"]
    decided = f", {len(rows) - len(findings)} decided" if len(rows) > len(findings) else ""
    order = ". The largest effects on a forecast peak:" if findings else "."
    console.print(f"Findings: {len(findings)} open{decided}{order}", style="bold yellow" if findings else "")
    for site, effect_mw, summary in findings[:SHOWN]:
        console.print(f"- {effect_mw:+z,.{1 if abs(effect_mw) >= 1 else 2}f} MW, {site}: {summary}", soft_wrap=True)
    if findings:
        console.print("findings.csv lists them all, and `gridcast review` shows them and records your decisions.")
    console.print()
