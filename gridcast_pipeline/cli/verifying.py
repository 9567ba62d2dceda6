"""Verifies a filing, and words the verdict."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from gridcast_pipeline.core.workplace import RESULTS
from gridcast_pipeline.filing.integrity import check_integrity
from gridcast_pipeline.results.manifest import read_manifest, this_platform

if TYPE_CHECKING:
    from gridcast_pipeline.filing.rerun import Rerun

UNSIGNED = (
    "Hashes are not a signature: whoever can edit a filing can also seal it again. They show neither who made it nor "
    "when. To rule that out, give --seal the seal that was recorded elsewhere when it was published."
)


@dataclass(frozen=True)
class OwnSoftware:
    """The request to rerun with the software that made the filing."""

    place: str | None
    python: str | None


def verify(folder: Path, seal: str | None, hashes_only: bool, workers: int, own: OwnSoftware | None = None) -> bool:
    """Print what was found. True if the filing passed every check that was asked for."""
    found = check_integrity(folder, seal)
    _list("Ignored, as left by a file manager or a spreadsheet program:", found.litter)
    if found.faults:
        heading = "ALTERED: the filing is not as it was sealed. No change of software can cause this."
        _list(heading, (f"{name}: {fault}" for name, fault in found.faults.items()))
        print("It was not rerun, and none of its software was run. Restore these files from a copy.")
        return False
    print(f"Intact: all {found.files:,} files have their recorded hashes.")
    print(f"Seal:   {found.seal}{', as you gave' if seal else ''}", flush=True)
    passed = hashes_only or _judge(folder, _rerun(folder, workers, own), own)
    if passed and not seal:
        print(UNSIGNED)
    return passed


def _rerun(folder: Path, workers: int, own: OwnSoftware | None) -> "Rerun":
    if own:
        from gridcast_pipeline.filing.own_software import rerun_with_own

        return rerun_with_own(folder, own.place, own.python, workers, partial(print, flush=True))
    from gridcast_pipeline.assets.pipeline import PIPELINE
    from gridcast_pipeline.cli.progress import progress_display
    from gridcast_pipeline.filing.rerun import rerun

    with progress_display() as progress:
        return rerun(folder, PIPELINE, workers=workers, progress=progress)


def _judge(folder: Path, outcome: "Rerun", own: OwnSoftware | None) -> bool:
    from gridcast_pipeline.filing.own_software import how_to_rerun
    from gridcast_pipeline.filing.tolerance import STATED

    manifest = read_manifest(folder / RESULTS)
    _list("This software differs from the filing's (then -> now):", outcome.software)
    _list("The same study now gives other settings (then -> now). The recorded ones were used:", outcome.defaults)
    if outcome.equivalent:
        print(f"Equal but for new columns, or rounding ({STATED}): {', '.join(outcome.equivalent)}.")
    if outcome.not_compared:
        print(f"Checked by hash alone: {', '.join(outcome.not_compared)}.")
    _list("The rerun differs:", (f"{name}: {how}" for name, how in outcome.different.items()))
    if not outcome.different:
        same = len(outcome.identical)
        print(f"VERIFIED: the rerun reproduces {same + len(outcome.equivalent)} files, {same} of them byte for byte.")
    elif outcome.software:
        made_with = f"It was made with Python {manifest.versions['python']} on {manifest.platform}."
        remedy = f"{made_with} --python chooses another Python." if own else how_to_rerun(folder, manifest)
        print(f"SOFTWARE CHANGED: the files are intact, but this software gives other results. {remedy}")
    else:
        print(
            "NOT REPRODUCED: the files are intact and the software is the same, but on this machine these inputs do "
            f"not give these results. It was made on {manifest.platform}, and this is {this_platform()}. To tell "
            "whether the processor is the cause, verify it on one like that which made it."
        )
        if not manifest.dependencies:
            print("In software of that age, the simulated minimums and their make-up do depend on the processor.")
    return not outcome.different


def _list(heading: str, lines: Iterable[str]) -> None:
    if listed := [f"  {line}" for line in lines]:
        print(heading, *listed, sep="\n")
