import os
import signal
from contextlib import ExitStack

import psutil
import pytest

from gridcast_pipeline.assets.opening import open_run
from gridcast_pipeline.core.errors import GridcastError
from gridcast_pipeline.readers.opening import request_for
from gridcast_pipeline.runtime.executors import Processes, open_executor
from gridcast_pipeline.runtime.runner import run_stages
from tests.support.browser import free_port
from tests.support.processes import SCRIPTS, running
from tests.support.small_study import write_small_study


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_small_study(tmp_path_factory.mktemp("executors") / "study", sites=["A", "B", "C"], years=3)


def tables(study, out, executor, scheduler="", kill=None):
    """The content hash of every table of every stage. `kill` is called once, while sites are being cleaned."""
    killed = []

    def progress(stage, done, total):
        if kill and not killed and stage == "outage_corrected_load" and done == 1:
            killed.append(kill())

    with open_run(request_for(study, out), executor, 2, scheduler, progress) as run:
        results = run_stages(run)
    assert bool(killed) == bool(kill)
    return {stage: (result.tables, result.notices) for stage, result in results.items()}


@pytest.fixture(scope="module")
def serial_tables(study):
    return tables(study, study.parent / "serial", "serial")


def test_processes_give_the_serial_tables_though_a_worker_is_killed(study, serial_tables, tmp_path):
    def kill():
        (server,) = [child for child in psutil.Process().children() if "forkserver" in " ".join(child.cmdline())]
        server.children()[0].kill()

    assert tables(study, tmp_path, "processes", kill=kill) == serial_tables


def test_a_dask_cluster_gives_the_serial_tables_though_a_worker_is_killed(study, serial_tables, tmp_path):
    from distributed import Client

    port = free_port()
    address, loopback = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        stack.enter_context(running([SCRIPTS / "dask", "scheduler", "--port", port, *loopback], tmp_path))
        worker = [SCRIPTS / "dask", "worker", address, "--nthreads", "1", "--no-nanny", *loopback]
        workers = [stack.enter_context(running(worker, tmp_path)) for _ in range(2)]
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        assert tables(study, tmp_path / "out", "dask", address, kill=workers[0].kill) == serial_tables


def die(_):
    os.kill(os.getpid(), signal.SIGKILL)


def test_a_job_that_always_kills_its_worker_ends_with_a_message():
    with pytest.raises(GridcastError, match="keep dying"):
        list(Processes(1)(die, [1]))


@pytest.mark.parametrize(("name", "told"), [("dask", "needs a scheduler"), ("threads", "not an executor")])
def test_a_wrong_executor_is_explained(name, told, tmp_path):
    with pytest.raises(GridcastError, match=told), open_executor(name, 0, "", 0, tmp_path):
        pass
