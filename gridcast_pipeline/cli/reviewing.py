"""Brings a study's results up to date, and serves its review."""

import os
import signal
import sys
import threading
import webbrowser
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from gridcast_pipeline import api
from gridcast_pipeline.cli.progress import progress_display
from gridcast_pipeline.core.errors import StoreError
from gridcast_pipeline.core.keeping import copies_told
from gridcast_pipeline.core.workplace import DEMO_OUT, DEMO_STUDY, RESULTS, REVIEW_DECISIONS, default_out
from gridcast_pipeline.demo.files import ensure_demo
from gridcast_pipeline.readers.opening import open_study
from gridcast_pipeline.refresh.yearly import carried_over
from gridcast_pipeline.results.manifest import read_manifest
from gridcast_pipeline.review.server import Server
from gridcast_pipeline.review.session import Session
from gridcast_pipeline.study.loading import adds_review_file


def open_review(study: Path | None, out: Path | None, overrides: Sequence[str], port: int, browser: bool) -> None:
    if study is None:
        out = out or DEMO_OUT
        study = ensure_demo(out / DEMO_STUDY)
    study_file = open_study(study, overrides)
    out = (out or default_out(study_file.study.name)).resolve()
    if not overrides:
        # The forecast under review is the one that was last run. The review's own file is found afresh.
        with suppress(StoreError):
            carried, _ = carried_over(study_file, read_manifest(out / RESULTS))
            overrides = [override for override in carried if not adds_review_file(override)]
        if overrides:
            print(f"Keeping the settings of the last run: {' '.join(overrides)}")
    session = Session(study_file.path, out, overrides)
    server = Server(session, port)
    with progress_display() as show, copies_told(session.runner.kept.append):
        api.run(study, out, overrides, progress=show)
    for message in session.runner.kept:
        print(message)
    if not study_file.study.inputs.decisions:
        print(f"The study declares no decisions file. Yours go to {REVIEW_DECISIONS} beside it, which every run reads.")
    print(f"The review is at {server.address}\nCtrl-C stops it.", flush=True)
    # Without a display, Python would start a text browser in this terminal.
    if browser and (sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()):
        threading.Thread(target=webbrowser.open, args=(server.address,), daemon=True).start()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        server.serve()
    for copy in session.ledger.unsaved():
        print(f"'{copy.rows[0].title}' is not yet in the file. {copy.problem} The next review writes it.")
