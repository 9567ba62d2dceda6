"""Starts and stops `dagster dev` for one study."""

import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

from gridcast_pipeline.core.errors import GridcastError
from gridcast_pipeline.core.run_history import dagster_home
from gridcast_pipeline.core.workplace import DEMO_OUT, OUT_VARIABLE, STUDY_VARIABLE, default_out
from gridcast_pipeline.readers.opening import open_study

HOST = "127.0.0.1"
DEFINITIONS = "gridcast_pipeline.definitions"
SUPERVISOR = "gridcast_pipeline.cli.supervisor"


def serve(study: Path | None, out: Path | None, port: int) -> int:
    """Run the UI until it is interrupted, and return its exit status."""
    study_file = open_study(study) if study else None
    out = (out or (default_out(study_file.study.name) if study_file else DEMO_OUT)).resolve()
    _check_port(port)
    home = dagster_home(out)
    environment = os.environ | {
        "DAGSTER_HOME": str(home),
        STUDY_VARIABLE: str(study_file.path) if study_file else "",
        OUT_VARIABLE: str(out),
        "PYTHONWARNINGS": "ignore",
    }
    print(f"The UI is starting at http://{HOST}:{port}, on the results in {out}. Ctrl-C stops it.", flush=True)
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    dagster = ["dagster", "dev", "-m", DEFINITIONS, "--host", HOST, "--port", str(port), "--log-level", "warning"]
    command = [sys.executable, "-m", SUPERVISOR, sys.executable, "-m", *dagster]
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, cwd=home) as server:
        try:
            # Windows lets no Ctrl-C into a wait for a process.
            while (status := server.poll()) is None:
                time.sleep(0.5)
        except KeyboardInterrupt:
            server.communicate()  # Closes the pipe, and waits.
            return 0
        return min(abs(status), 1)


def _check_port(port: int) -> None:
    with socket.socket() as probe:
        if os.name == "posix":
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError as error:
            raise GridcastError(f"Port {port} cannot be used ({error.strerror}). Choose another with --port.") from None
