"""`gridcast init --from`: writes the study of a folder of files, and says what was found and what is still to say."""

from pathlib import Path

from gridcast_pipeline.assets.pipeline import PIPELINE
from gridcast_pipeline.cli.printing import plain_console, problem_lines
from gridcast_pipeline.core.errors import InputError, Problem
from gridcast_pipeline.drafting.kinds import input_kinds
from gridcast_pipeline.drafting.study import draft_study

PROBLEMS_SHOWN = 5


def start_from(folder: Path, home: Path) -> None:
    """Nothing is written but `study.toml` in `home`."""
    path = home / "study.toml"
    if not folder.is_dir():
        raise InputError(Problem("No such folder.", "Give --from the folder that holds your files.", str(folder)))
    if path.exists() or path.is_symlink():
        raise InputError(Problem("It exists already, so nothing was written.", "Choose another folder.", str(path)))
    console, is_new = plain_console(soft_wrap=True), not home.exists()
    home.mkdir(parents=True, exist_ok=True)
    try:
        with console.status("Looking at the files"):
            drafting = draft_study(folder.resolve(), home.resolve(), input_kinds(PIPELINE))
    except InputError:
        if is_new:
            home.rmdir()
        raise
    with path.open("x", encoding="utf-8") as file:
        file.write(drafting.draft.text)
    problems = list(problem_lines(problem for own in drafting.sources for problem in own.trial.problems))
    lists = {
        "Recognised": [
            f"{own.find.kind.name}, {own.find.format}: {own.settings['path']}"
            + (f" [{own.find.sheet}]" if own.find.sheet else "")
            + (f" ({len(own.names):,} files)" if len(own.names) > 1 else "")
            for own in drafting.sources
        ],
        "Not in the study": [f"{name}: {reason}" for name, reason in drafting.left_out.items()],
        "Problems met so far, which `gridcast check` lists in full": problems[:PROBLEMS_SHOWN],
        "Questions that the files do not answer": drafting.draft.questions,
    }
    console.print(f"Wrote {path}")
    for title, lines in lists.items():
        if lines:
            console.print(f"\n{title} ({len(lines)})", style="bold")
        for line in lines:
            console.print(f"- {line.encode(errors='replace').decode()}")
    quoted = f'"{home}"' if " " in str(home) else home
    console.print("\nEach question has its evidence in the study. Answer them there, and then:")
    console.print(f"  gridcast check {quoted}\n  gridcast run {quoted}")
