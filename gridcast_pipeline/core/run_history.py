"""The folder of Dagster's run history. Nothing slow is imported."""

import os
import re
import sqlite3
from contextlib import closing
from pathlib import Path

from filelock import FileLock

from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.core.files import write_whole
from gridcast_pipeline.core.workplace import DAGSTER_SETTINGS, HISTORY

BUSY_SECONDS = 60
"""How long a process waits for another to finish with a file of the history."""
LOCAL_FILE_SYSTEMS = {"apfs", "btrfs", "ext3", "ext4", "f2fs", "hfs", "overlay", "tmpfs", "xfs", "zfs"}
"""Windows calls a local drive "fixed" instead."""
OWN_SETTINGS = {
    "instance_class": "  module: gridcast_pipeline.assets.history\n  class: History\n",
    "run_monitoring": "  enabled: true\n  poll_interval_seconds: 15\n",
}


def dagster_home(out: Path) -> Path:
    """`$DAGSTER_HOME` as it is, if that is set. Otherwise a folder in the output folder, brought up to date."""
    if stated := os.environ.get("DAGSTER_HOME"):
        return Path(stated)
    home = out.resolve() / HISTORY
    home.mkdir(parents=True, exist_ok=True)
    with FileLock(home / ".lock"):
        path = home / "dagster.yaml"
        text = path.read_text(encoding="utf-8-sig") if path.exists() else DAGSTER_SETTINGS
        # The user may have added to the file, and what they set stands.
        if lacking := [key for key in OWN_SETTINGS if not re.search(rf"^{key}\s*:", text, re.MULTILINE)]:
            for database in (*home.glob("history/**/*.db"), *home.glob("schedules/*.db")):
                _leave_wal(database)
            write_whole(path, (text.rstrip() + "\n" + "".join(f"{k}:\n{OWN_SETTINGS[k]}" for k in lacking)).encode())
    return home


def is_on_own_disk(folder: Path) -> bool:
    """False for a network share, and for whatever may be one."""
    import psutil

    mounts = [mount for mount in psutil.disk_partitions(all=True) if folder.is_relative_to(mount.mountpoint)]
    # Of two mounts at one place, the later hides the earlier.
    mount = max(reversed(mounts), key=lambda own: len(own.mountpoint), default=None)
    return mount is not None and (mount.fstype in LOCAL_FILE_SYSTEMS or "fixed" in mount.opts.split(","))


def _leave_wal(database: Path) -> None:
    """Move all that is in the file's write-ahead log into the file, and have it use a rollback journal from now on."""
    try:
        with closing(sqlite3.connect(database, timeout=BUSY_SECONDS)) as connection:
            # Only so can the log be read without the shared memory that a network share lacks.
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            connection.execute("PRAGMA journal_mode = DELETE")
    except sqlite3.DatabaseError as error:
        remedy = "Stop any gridcast that is using the folder. If the file is damaged, move it away."
        raise StoreError(f"The run history {database} cannot be brought up to date ({error}). {remedy}") from None
    Path(f"{database}-shm").unlink(missing_ok=True)
