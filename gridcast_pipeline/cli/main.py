"""The entry point. It imports neither Dagster nor pandas, so that `--help` answers at once."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from gridcast_pipeline import __version__
from gridcast_pipeline.cli.commands import answering, filing, forecasting, reviewing, scoring, trying, upkeep
from gridcast_pipeline.cli.printing import copies_told_last, problem_lines, spell_out_symbols
from gridcast_pipeline.core.errors import GridcastError, InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _command in (
    *(forecasting.demo, forecasting.init, forecasting.check, forecasting.run, forecasting.ui),
    *(reviewing.review, trying.what_if, scoring.backtest, scoring.outturn),
    *(answering.explain, answering.diff, answering.pack, answering.trace),
    *(filing.publish, filing.verify),
    *(upkeep.clean, upkeep.benchmark),
):
    app.command()(_command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gridcast {__version__}")
        raise typer.Exit


@app.callback()
def _gridcast(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Ten-year energy and peak demand forecasts for electricity networks."""


def main() -> None:
    """Exit with 0 when done, 1 for a problem in the data or the run, and 2 for a wrong call."""
    # The libraries make a million long-lived objects as they load, which the default keeps searching for garbage.
    gc.set_threshold(100_000, 20, 100)
    # Nor need they be searched on the way out.
    atexit.register(gc.freeze)
    spell_out_symbols()
    try:
        with copies_told_last():
            app(prog_name="gridcast")
    except GridcastError as error:
        message = "\n".join(problem_lines(error.problems)) if isinstance(error, InputError) else error
        print(f"Error: {message}", file=sys.stderr)
        sys.exit(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"Error: {place}{error.strerror or error}. Check the folder's free space and access.", file=sys.stderr)
        sys.exit(1)
