"""Background processes that a test starts, and that end with it."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.support.command import environment

SCRIPTS = Path(sys.executable).parent


@contextmanager
def running(command, cwd=None, **variables):
    process = subprocess.Popen(list(map(str, command)), cwd=cwd, env=environment(**variables), start_new_session=True)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
