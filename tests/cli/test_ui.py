import json
import os
import signal
import subprocess

import pytest

from tests.support.browser import answers, browser_page, free_port, needs_browser, wait_until
from tests.support.command import COMMAND, environment
from tests.support.processes import running
from tests.support.shared import REPOSITORY
from tests.support.small_study import write_small_study


@needs_browser
def test_the_ui_shows_the_graph_and_materialises_all(tmp_path):
    study, port = write_small_study(tmp_path / "study", sites=["North"], years=3), free_port()
    url, manifest = f"http://127.0.0.1:{port}", tmp_path / "out/small/results/manifest.json"
    server = subprocess.Popen(
        [*COMMAND, "ui", study, "--port", str(port)],
        cwd=tmp_path,
        env=environment(),
        # As a shell's `&` does.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),
    )
    try:
        wait_until(lambda: answers(f"{url}/server_info"), "the UI")
        with browser_page() as page:
            page.set_default_timeout(120_000)
            page.goto(f"{url}/asset-groups")
            page.get_by_text("optional_energy").first.wait_for()
            page.get_by_role("button", name="Materialize all").click()
            wait_until(lambda: any((tmp_path / "out/small/store").glob("jobs/*")), "the run to start")
            # The live graph would take a whole core from the run.
            page.goto("about:blank")
            wait_until(manifest.exists, "the results")
            page.goto(f"{url}/runs/{json.loads(manifest.read_text())['run_id']}")
            page.get_by_text("Success", exact=True).first.wait_for()
    finally:
        server.terminate()
        assert server.wait(90) == 0
    assert not answers(f"{url}/server_info")


# Ended, it leaves its child running, as any process does on Windows.
CARELESS_DAGSTER = """
import subprocess, sys
subprocess.run([sys.executable, "-m", "http.server", "--bind", "127.0.0.1", sys.argv[sys.argv.index("--port") + 1]])
"""


@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_however_the_ui_is_stopped_nothing_is_left_holding_the_port(stop, tmp_path):
    (tmp_path / "dagster.py").write_text(CARELESS_DAGSTER)
    port, path = free_port(), os.pathsep.join([str(tmp_path), str(REPOSITORY)])
    with running([*COMMAND, "ui", "--port", port], tmp_path, PYTHONPATH=path) as server:
        wait_until(lambda: answers(f"http://127.0.0.1:{port}"), "the UI")
        getattr(server, stop)()
        assert server.wait(90) == (0 if stop == "terminate" else -signal.SIGKILL)
        wait_until(lambda: not answers(f"http://127.0.0.1:{port}"), "the port to be free", 60)
