"""The compose file's own commands and settings, run as plain processes against a real PostgreSQL."""

import json
import os
import re
import shutil
import subprocess
import tempfile
import urllib.request
from contextlib import ExitStack
from pathlib import Path

import psycopg2
import pytest
import yaml

from tests.support.browser import answers, free_port, wait_until
from tests.support.processes import SCRIPTS, running
from tests.support.shared import REPOSITORY
from tests.support.small_study import write_small_study

SERVICES = yaml.safe_load((REPOSITORY / "docker/compose.yaml").read_text())["services"]
POSTGRES = next(Path("/usr/lib/postgresql").glob("*/bin"), None)
PASSWORD = "made up for this test: p@ss/word"
LAUNCH = """mutation { launchRun(executionParams: {selector: {
    repositoryLocationName: "gridcast_pipeline.definitions", repositoryName: "__repository__", jobName: "forecast"
}}) { __typename } }"""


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


def test_the_services_run_a_forecast_and_keep_its_history_in_postgres(database_port, tmp_path):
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

    with ExitStack() as stack:

        def start(name, *loopback):
            program, *arguments = map(here, SERVICES[name]["command"])
            variables = {key: here(value) for key, value in SERVICES[name]["environment"].items()}
            command = [SCRIPTS / program, *arguments, *loopback]
            stack.enter_context(running(command, home, DAGSTER_HOME=str(home), **variables))

        start("dask-scheduler", "--dashboard-address", "127.0.0.1:0")
        start("dask-worker", "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")
        start("webserver")
        url = f"http://127.0.0.1:{web_port}"
        wait_until(lambda: answers(f"{url}/server_info"), "the webserver")
        start("daemon")
        request = urllib.request.Request(
            f"{url}/graphql", json.dumps({"query": LAUNCH}).encode(), {"Content-Type": "application/json"}
        )
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            assert "LaunchRunSuccess" in reply.read().decode()
        ended = "SELECT run_id, status FROM runs WHERE status IN ('SUCCESS', 'FAILURE')"
        runs = wait_until(lambda: query(database_port, ended), "the run")
    assert runs == [(json.loads((tmp_path / "out/results/manifest.json").read_text())["run_id"], "SUCCESS")]
