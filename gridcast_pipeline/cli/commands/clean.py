from pathlib import Path
from typing import Annotated

import typer


def command(
    out: Annotated[Path, typer.Argument(help="An output folder.", metavar="DIR", show_default=False)],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would be freed.")] = False,
) -> None:
    """Free store space. Filings, the latest results and the tables behind them are kept."""
    from gridcast_pipeline.publishing.retention import free_space

    files, size_bytes = free_space(out, dry_run)
    print(f"{'Would free' if dry_run else 'Freed'} {size_bytes / 1e6:,.1f} MB in {files:,} files.")
