"""A small study with a transfer and a spike of known size, and a review of it on loopback."""

import http.client
import json
import threading
from contextlib import contextmanager
from urllib.parse import urlencode

import pandas as pd

from gridcast_pipeline.demo.files import write_table
from gridcast_pipeline.review.guards import HOST, TOKEN_HEADER
from gridcast_pipeline.review.server import Server
from gridcast_pipeline.review.session import Session
from gridcast_pipeline.runtime.runner import save_result
from tests.support.results import edit
from tests.support.runs import publish, run_study
from tests.support.small_study import write_small_study

# Markup in a name must stay text wherever the page shows it.
MARKED = "East <b>& <img src=x>"
MOVED_ON, MOVED_SHARE = "2023-03-01", 0.3
SPIKE_AT, SPIKE_MW = "2024-01-17 17:00", 400.0
RATING_MW = 100


def write_planted_study(folder):
    write_small_study(folder, sites=("North", "South", MARKED))
    north, south, east = loads = [pd.read_csv(folder / f"load_{n}.csv", parse_dates=["timestamp"]) for n in range(3)]
    moved_mw = MOVED_SHARE * south["demand_mw"] * (south["timestamp"] >= MOVED_ON)
    south["demand_mw"] -= moved_mw
    north["demand_mw"] += moved_mw
    east.loc[east["timestamp"] == SPIKE_AT, "demand_mw"] = SPIKE_MW
    for number, load in enumerate(loads):
        write_table(load.round({"demand_mw": 3}), folder / f"load_{number}.csv")
    edit(folder / "study.toml", "[site_defaults]\n", f"[site_defaults]\nrating_mw = {RATING_MW}\n")
    return folder


def forecast(study, out):
    """Leaves what `gridcast run` does, without the cost of Dagster."""
    finished = run_study(study, out)
    for stage, result in finished.stages.items():
        save_result(finished.run, stage, result)
    publish(finished)


@contextmanager
def serving(study, out):
    server = Server(Session(study, out))
    thread = threading.Thread(target=server.serve)
    thread.start()
    try:
        yield server
    finally:
        server.stop()
        thread.join()


def send(server, method, path, body=None, **changed):
    """A request as the page makes it, but for the changed headers. None leaves one out. Gives the response and text."""
    own = f"{HOST}:{server.port}"
    headers = {"host": own, "origin": f"http://{own}", "token": server.token} | changed
    connection = http.client.HTTPConnection(HOST, server.port, timeout=120)
    sent = {TOKEN_HEADER if name == "token" else name: value for name, value in headers.items() if value is not None}
    connection.request(method, path, json.dumps(body or {}) if method == "POST" else None, sent)
    response = connection.getresponse()
    text = response.read().decode()
    connection.close()
    return response, text


def get(server, name, **query):
    response, text = send(server, "GET", f"/api/{name}?{urlencode(query)}")
    assert response.status == 200, text
    return json.loads(text)


def post(server, name, **body):
    response, text = send(server, "POST", f"/api/{name}", body)
    assert response.status == 200, text
    return json.loads(text)


def refused(server, name, **body):
    response, text = send(server, "POST", f"/api/{name}", body)
    assert response.status == 409, text
    return text


def draft(site, action, replaces="", **cells):
    cells = {"action": action, "reason": "Known", "author": "planner"} | cells
    return {"sites": [site], "cells": cells, "replaces": replaces}
