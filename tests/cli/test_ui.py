import json
import signal
import subprocess

from tests.support.browser import answers, browser_page, free_port, needs_browser, wait_until
from tests.support.command import COMMAND, environment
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
