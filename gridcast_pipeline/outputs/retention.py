"""What the store must keep: the tables behind the latest results, and the work that a rerun would reuse."""

from pathlib import Path

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.core.folders import output_lock
from gridcast_pipeline.core.workplace import RESULTS
from gridcast_pipeline.results.database import remove_unfinished
from gridcast_pipeline.results.manifest import read_manifest
from gridcast_pipeline.runtime.runner import recall
from gridcast_pipeline.runtime.store import Store
from gridcast_pipeline.runtime.tidy import sweep


def free_space(out: Path, dry_run: bool = False) -> tuple[int, int]:
    """Delete from the store all that the latest results do not rest on. Gives the files and bytes freed."""
    if not (out / "store" / "format_version").exists():
        raise StoreError(f"{out} is not an output folder: it has no store. Give the folder that --out named.")
    store = Store.open(out)
    with output_lock(store.root.parent):
        pending = []
        if (out / RESULTS).exists():
            manifest = read_manifest(out / RESULTS)
            pending = [f"runs/{manifest.fingerprint}/{stage}" for stage in manifest.stages]
        if not all(recall(store, key, whole=False) for key in pending):
            raise StoreError(f"{store.root} does not say what the latest results rest on. Run the study again first.")
        keep = set()
        while pending:
            key = pending.pop()
            if result := recall(store, key, whole=False):
                keep |= {store.record_path(key), *map(store.path_of, result.parts())}
                pending += result.jobs
        freed = sweep(store, keep, dry_run)
        if not dry_run:
            remove_unfinished(out)  # Its views would point to what has gone.
        return freed
