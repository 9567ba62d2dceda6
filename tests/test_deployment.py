"""The compose file's own commands and settings, run as plain processes against a real PostgreSQL."""

import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
import urllib.request
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psycopg2
import pytest
import yaml
from filelock import FileLock

from tests.support.browser import answers, free_port, wait_until
from tests.support.processes import SCRIPTS, running
from tests.support.shared import REPOSITORY
from tests.support.small_study import write_small_study

SERVICES = yaml.safe_load((REPOSITORY / "docker/compose.yaml").read_text())["services"]
POSTGRES = next(Path("/usr/lib/postgresql").glob("*/bin"), None)
PASSWORD = "made up for this test: p@ss/word"
LAUNCH = """mutation($job: String!, $config: RunConfigData) { launchRun(executionParams: {
    selector: {repositoryLocationName: "gridcast_pipeline.definitions", repositoryName: "__repository__", jobName: $job}
    runConfigData: $config
}) { ... on LaunchRunSuccess { run { id } } } }"""
TERMINATE = "mutation($run: String!) { terminateRun(runId: $run) { __typename } }"


def test_ports_bind_to_loopback_there_is_no_default_password_and_the_image_is_not_root():
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert ports
    assert all(port.startswith("127.0.0.1:") for port in ports)
    passwords = [v for service in SERVICES.values() for k, v in service["environment"].items() if "PASSWORD" in k]
    assert passwords
    assert all(re.fullmatch(r"\$\{\w+:\?.*\}", password) for password in passwords)
    dockerfile = (REPOSITORY / "docker/Dockerfile").read_text()
    assert re.findall(r"^USER (\w+)", dockerfile, re.M) == ["gridcast"]
    copied = {
        name for line in re.findall(r"^COPY (.*) \S+$", dockerfile, re.M) for name in line.split() if name[0] != "-"
    }
    assert copied == set(re.findall(r"^!(.*)", (REPOSITORY / ".dockerignore").read_text(), re.M))
    assert all((REPOSITORY / name).exists() for name in copied)


@pytest.fixture
def database_port():
    if POSTGRES is None:
        pytest.skip("Debian's PostgreSQL is not installed")
    # PostgreSQL refuses to run as root, and its own user cannot enter pytest's folders.
    user, port = "postgres" if os.geteuid() == 0 else None, free_port()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)

        def postgres(program, *arguments):
            subprocess.run([POSTGRES / program, "-D", "data", *arguments], cwd=folder, user=user, check=True)

        postgres("initdb", "-U", "gridcast", "--pwfile=password", "--auth=scram-sha-256", "--no-sync", "-E", "UTF8")
        postgres("pg_ctl", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}", "start")
        try:
            query(port, "CREATE DATABASE gridcast", "postgres")
            yield port
        finally:
            postgres("pg_ctl", "-m", "immediate", "stop")


def query(port, sql, database="gridcast"):
    connection = psycopg2.connect(host="127.0.0.1", port=port, user="gridcast", password=PASSWORD, dbname=database)
    try:
        connection.autocommit = True
        cursor = connection.cursor()
        cursor.execute(sql)
        return cursor.fetchall() if cursor.description else None
    finally:
        connection.close()


def ask(url, mutation, **variables):
    body = json.dumps({"query": mutation, "variables": variables}).encode()
    request = urllib.request.Request(f"{url}/graphql", body, {"Content-Type": "application/json"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
        (answer,) = json.load(reply)["data"].values()
    return answer


@contextmanager
def out_of_reach(port, run):
    """The socket of the daemon's code server is a file in its own container, which the webserver's cannot see."""
    ((info,),) = query(port, f"SELECT value FROM run_tags WHERE run_id = '{run}' AND key LIKE '%grpc_info'")
    socket = Path(json.loads(info)["socket"])
    hidden = socket.rename(socket.with_suffix(".hidden"))
    yield
    hidden.rename(socket)


def test_the_services_terminate_a_run_outlive_a_restart_and_then_refresh(database_port, tmp_path):
    write_small_study(tmp_path / "inputs", sites=["North"], years=3)
    home, web_port, dask_port = tmp_path / "home", free_port(), free_port()
    home.mkdir()
    for name in ("docker/dagster.yaml", "workspace.yaml"):
        shutil.copy(REPOSITORY / name, home)
    stated = {"GRIDCAST_DB_PASSWORD": PASSWORD, "GRIDCAST_SCHEDULER": "tcp://dask-scheduler:8786"}
    moved = {"0.0.0.0": "127.0.0.1", "postgres": "127.0.0.1", "dask-scheduler": "127.0.0.1", "/data": str(tmp_path)}
    moved |= {"3000": str(web_port), "5432": str(database_port), "8786": str(dask_port)}

    def here(text):
        text = re.sub(r"\$\{(\w+):[-?](.*?)\}", lambda match: stated.get(match[1], match[2]), text)
        return re.sub("|".join(map(re.escape, moved)), lambda match: moved[match[0]], text)

    def status(run):
        return query(database_port, f"SELECT status FROM runs WHERE run_id = '{run}'")[0][0]

    def ending(run):
        wait_until(lambda: status(run) in ("SUCCESS", "FAILURE", "CANCELED"), "the run to end")
        return status(run)

    def under_way():
        run = ask(url, LAUNCH, job="forecast", config={})["run"]["id"]
        tagged = f"SELECT 1 FROM run_tags WHERE run_id = '{run}' AND key = 'gridcast/out'"
        wait_until(lambda: query(database_port, tagged), "the run to start")
        return run

    out, url = tmp_path / "out", f"http://127.0.0.1:{web_port}"
    with ExitStack() as stack:

        def start(name, *loopback):
            program, *arguments = map(here, SERVICES[name]["command"])
            variables = {key: here(value) for key, value in SERVICES[name]["environment"].items()}
            command = [SCRIPTS / program, *arguments, *loopback]
            return stack.enter_context(running(command, home, DAGSTER_HOME=str(home), **variables))

        start("dask-scheduler", "--dashboard-address", "127.0.0.1:0")
        start("dask-worker", "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")
        start("webserver")
        wait_until(lambda: answers(f"{url}/server_info"), "the webserver")
        daemon = start("daemon")
        # No run gets far while the output folder is locked.
        with FileLock(out / ".lock"):
            terminated = under_way()
            with out_of_reach(database_port, terminated):
                assert ask(url, TERMINATE, run=terminated) == {"__typename": "TerminateRunSuccess"}
            assert ending(terminated) == "CANCELED"

            killed = under_way()
            config = {"resources": {"study": {"config": {"refresh_year": 2024}}}}
            refresh = ask(url, LAUNCH, job="refresh", config=config)["run"]["id"]
            os.killpg(daemon.pid, signal.SIGKILL)
            daemon.wait()
            assert (status(killed), status(refresh)) == ("STARTED", "QUEUED")
            start("daemon")
            assert ending(killed) == "FAILURE"
            assert re.search(f"{killed}.*restart", (out / "FAILED.txt").read_text(), re.S)
        assert ending(refresh) == "SUCCESS"
    assert json.loads((out / "results/manifest.json").read_text())["run_id"] == refresh
    assert not (out / "FAILED.txt").exists()
