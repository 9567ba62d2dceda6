"""Runs `gridcast` commands that meet a fault. It loads the libraries once, and forks for each command.

Each line of standard input is a JSON list of orders, which run at the same time. An order is a shell command, or the
arguments of `gridcast` with `kill` or `fill`: the number of the change to a file under `folder` at which the process
is killed, or from which the disk is full.
"""

import errno
import json
import os
import signal
import subprocess
import sys
import tempfile
import traceback

CHANGES = ("os.rename", "os.mkdir", "os.remove", "os.rmdir", "shutil.rmtree", "sqlite3.connect")
NEEDS_SPACE = ("open", "os.mkdir")


def obey(order):
    from gridcast_pipeline.cli.main import main

    count = 0

    def watch(event, arguments):
        nonlocal count
        is_change = event in CHANGES or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR))
        if is_change and str(arguments[0]).startswith(order["folder"]):
            count += 1
            if count == order.get("kill"):
                os.kill(os.getpid(), signal.SIGKILL)
            if (
                count >= order.get("fill", sys.maxsize)
                and event in NEEDS_SPACE
                and not os.access(arguments[0], os.F_OK)
            ):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(arguments[0]))

    sys.addaudithook(watch)
    sys.argv = ["gridcast", *order["arguments"]]
    try:
        main()
    finally:
        print(f"changes: {count}")


def start(order, printed):
    if child := os.fork():
        return child
    os.dup2(printed.fileno(), 1)
    os.dup2(printed.fileno(), 2)
    status = 70
    try:
        status = subprocess.call(order["shell"], shell=True) if "shell" in order else obey(order)
    except SystemExit as stop:
        status = stop.code
    except BaseException:
        traceback.print_exc()
    finally:
        sys.stdout.flush()
        os._exit(status or 0)


if __name__ == "__main__":
    import gridcast_pipeline.assets.jobs
    import gridcast_pipeline.runtime.preload  # noqa: F401

    for line in sys.stdin:
        answers = []
        for child, printed in [(start(o, file := tempfile.TemporaryFile()), file) for o in json.loads(line)]:  # noqa: SIM115
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            with printed:
                printed.seek(0)
                answers.append((status, printed.read().decode()))
        print(json.dumps(answers), flush=True)
