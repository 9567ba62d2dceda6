"""Verifies a filing, and words the verdict."""

from collections.abc import Iterable
from pathlib import Path

from gridcast_pipeline.core.workplace import RESULTS
from gridcast_pipeline.filing.integrity import check_integrity
from gridcast_pipeline.results.manifest import read_manifest, this_platform

UNSIGNED = (
    "Hashes are not a signature: whoever can edit a filing can also seal it again. They show neither who made it nor "
    "when. To rule that out, give --seal the seal that was recorded elsewhere when it was published."
)


def verify(folder: Path, seal: str | None, hashes_only: bool, workers: int) -> bool:
    """Print what was found. True if the filing passed every check that was asked for."""
    found = check_integrity(folder, seal)
    _list("Ignored, as left by a file manager or Excel:", found.litter)
    if found.faults:
        heading = "ALTERED: the filing is not as it was sealed. No change of software can cause this."
        _list(heading, (f"{name}: {fault}" for name, fault in found.faults.items()))
        print("It was not rerun. Restore these files from a copy.")
        return False
    print(f"Intact: all {found.files:,} files have their recorded hashes.")
    print(f"Seal:   {found.seal}{', as you gave' if seal else ''}", flush=True)
    passed = hashes_only or _rerun(folder, workers)
    if not seal:
        print(UNSIGNED)
    return passed


def _rerun(folder: Path, workers: int) -> bool:
    from gridcast_pipeline.assets.pipeline import PIPELINE
    from gridcast_pipeline.cli.progress import progress_display
    from gridcast_pipeline.filing.rerun import rerun

    with progress_display() as progress:
        outcome = rerun(folder, PIPELINE, workers=workers, progress=progress)
    _list("This software differs from the filing's (then -> now):", outcome.software)
    _list("The same study now gives other settings (then -> now):", outcome.defaults)
    _list("Equal but for rounding or new columns:", outcome.equivalent)
    if outcome.not_compared:
        print(f"Checked by hash alone: {', '.join(outcome.not_compared)}.")
    _list("The rerun differs:", (f"{name}: {how}" for name, how in outcome.different.items()))
    if not outcome.different:
        same = len(outcome.identical)
        print(f"VERIFIED: the rerun reproduces {same + len(outcome.equivalent)} files, {same} of them byte for byte.")
    elif outcome.software:
        print(
            "SOFTWARE CHANGED: the files are intact, but this software gives other results. That is no sign of "
            f"tampering. To reproduce the filing, install the versions in {RESULTS}/manifest.json and verify again."
        )
    else:
        made_on = read_manifest(folder / RESULTS).platform
        print(
            "NOT REPRODUCED: the software is the same, yet these inputs do not give these results. Either the filing "
            "was edited and sealed again, or this machine's arithmetic tipped a close choice "
            f"(it was made on {made_on}, and this is {this_platform()})."
        )
    return not outcome.different


def _list(heading: str, lines: Iterable[str]) -> None:
    if listed := [f"  {line}" for line in lines]:
        print(heading, *listed, sep="\n")
