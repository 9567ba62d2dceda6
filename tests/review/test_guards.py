"""Only the page that the command opened may read or write."""

import psutil

from tests.review.planted import draft, post, send


def test_a_request_needs_the_token_and_the_servers_own_host_and_origin(server, folder):
    body = {"draft": draft("North", "growth", value="0.01")}
    wrong = [
        {"token": None},
        {"token": ""},
        {"token": server.token[:-1]},
        {"token": "é"},
        {"host": f"elsewhere.example:{server.port}", "origin": f"http://elsewhere.example:{server.port}"},
        {"host": "127.0.0.1", "origin": "http://127.0.0.1"},
        {"origin": "http://elsewhere.example"},
        {"origin": f"http://127.0.0.1:{server.port + 1}"},
        {"origin": "null"},
    ]
    for headers in wrong:
        for method, path in (("GET", "/api/overview"), ("POST", "/api/decide"), ("POST", "/api/run")):
            response, text = send(server, method, path, body, **headers)
            assert (response.status, "North" in text) == (403, False), (path, headers)
    assert send(server, "POST", "/api/decide", body, origin=None)[0].status == 403
    assert send(server, "GET", "/api/decide")[0].status == 405
    assert send(server, "GET", f"/api/overview?token={server.token}", token=None)[0].status == 403
    assert not (folder / "study/review_decisions.csv").exists()
    assert not post(server, "state")["run"]["running"]
    assert send(server, "GET", "/api/overview", origin=None)[0].status == 200
    assert send(server, "POST", "/api/decide", body)[0].status == 200


def test_the_page_needs_the_token_and_may_not_be_framed_or_reach_out(server):
    assert send(server, "GET", "/", origin=None)[0].status == 403
    response, _ = send(server, "GET", f"/?token={server.token}", origin=None, token=None)
    assert response.status == 200
    for rule in ("default-src 'none'", "script-src 'self';", "connect-src 'self';", "frame-ancestors 'none'"):
        assert rule in response.headers["content-security-policy"]
    assert "access-control-allow-origin" not in response.headers
    assert send(server, "GET", "/static/../session.py")[0].status == 404


def test_it_listens_on_loopback_alone(server):
    own = psutil.Process().net_connections()
    assert {one.laddr.ip for one in own if one.status == "LISTEN" and one.laddr.port == server.port} == {"127.0.0.1"}


def test_a_malformed_request_is_told_so(server):
    assert send(server, "POST", "/api/decide", {"draft": {"sites": []}})[0].status == 400
    assert send(server, "GET", "/api/response?site=North&year=soon")[0].status == 400
    assert "Did you mean 'North'" in send(server, "GET", "/api/site?site=Nort")[1]
    assert "not a time" in send(server, "GET", "/api/trace?site=North&start=soon")[1]
