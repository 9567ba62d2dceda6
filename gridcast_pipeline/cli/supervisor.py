"""Runs a command, and ends it and all that it started once standard input closes.

`gridcast ui` runs Dagster through this. The pipe between them closes however `gridcast ui` ends, even if it is killed,
and on Windows, where ending a process leaves its children running.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Collection, Sequence
from contextlib import suppress

import psutil

LOOK_SECONDS = 1.0
GRACE_SECONDS = 20.0
"""For the command to stop by itself, and again for what it left, such as a run, to record that it was stopped."""

if sys.platform == "win32":
    OWN_GROUP, ASK_TO_STOP, ALSO_STOPS = subprocess.CREATE_NEW_PROCESS_GROUP, signal.CTRL_BREAK_EVENT, signal.SIGBREAK
else:
    OWN_GROUP, ASK_TO_STOP, ALSO_STOPS = 0, signal.SIGTERM, signal.SIGHUP


def supervise(command: Sequence[str]) -> int:
    """Returns 1 if the command failed by itself, and otherwise 0."""
    stopping = threading.Event()
    # A child inherits an ignored SIGINT, but not a handler, and Dagster then ignores SIGTERM too.
    for stop in (signal.SIGINT, signal.SIGTERM, ALSO_STOPS):
        # Under nohup, a closed terminal stops nothing.
        if stop != ALSO_STOPS or signal.getsignal(stop) != signal.SIG_IGN:
            signal.signal(stop, lambda *_: stopping.set())
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL, creationflags=OWN_GROUP)
    threading.Thread(target=_await_end_of_input, args=(stopping,), daemon=True).start()
    # Noted all along, as a process whose parent has gone can no longer be traced.
    family = _living([psutil.Process(child.pid)])
    while child.poll() is None and not stopping.is_set():
        time.sleep(LOOK_SECONDS)
        family = _living(family)
    failed = not stopping.is_set() and child.returncode != 0
    with suppress(OSError, subprocess.TimeoutExpired):
        child.send_signal(ASK_TO_STOP)
        child.wait(GRACE_SECONDS)
    for end in (psutil.Process.terminate, psutil.Process.kill):
        for process in (family := _living(family)):
            with suppress(psutil.Error):
                end(process)
        deadline = time.monotonic() + GRACE_SECONDS
        while (family := _living(family)) and time.monotonic() < deadline:
            time.sleep(0.1)
    child.wait()
    return int(failed)


def _await_end_of_input(stopping: threading.Event) -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    stopping.set()


def _living(processes: Collection[psutil.Process]) -> set[psutil.Process]:
    """Those that still run, and their descendants."""
    living: set[psutil.Process] = set()
    for process in sorted(processes, key=lambda own: own.pid):
        with suppress(psutil.Error):
            if process not in living and process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                living |= {process, *process.children(recursive=True)}
    return living


if __name__ == "__main__":
    sys.exit(supervise(sys.argv[1:]))
