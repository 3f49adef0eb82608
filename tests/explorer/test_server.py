"""Each request here goes to an explorer that the test itself has started."""

import asyncio
import http.client
import os
import signal
import sys
from urllib.parse import urlsplit

import psutil
import pytest
from driving import command
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.websocket import websocket_connect

import dynmaps


@pytest.fixture(scope="module")
def address():
    with dynmaps.load("logistic").explore() as explorer:
        yield urlsplit(explorer.url)


def status(address, target, **headers):
    connection = http.client.HTTPConnection(address.netloc, timeout=60)
    try:
        connection.request("GET", target, headers=headers)
        return connection.getresponse().status
    finally:
        connection.close()


def test_it_listens_on_this_machine_alone(address):
    listening = [each.laddr for each in psutil.Process().net_connections() if not each.raddr]
    assert [each.ip for each in listening if each.port == address.port] == ["127.0.0.1"]


@pytest.mark.parametrize("path", ["/", "/metadata", "/autoload.js"])
@pytest.mark.parametrize("query", ["", "?token=", "?token=wrong", "?token=%C3%A9"])
def test_a_wrong_token_is_refused(address, path, query):
    assert status(address, path + query) == 403


def test_the_token_does_not_admit_another_site(address):
    target = f"/metadata?{address.query}"
    assert status(address, target) == status(address, target, Origin=f"http://{address.netloc}")
    assert status(address, target) == 200
    for header in ({"Origin": "http://site.invalid"}, {"Origin": "null"}, {"Host": "site.invalid"}):
        assert status(address, target, **header) == 403


@pytest.mark.parametrize("wrong", ["token", "origin"])
def test_the_socket_is_guarded_too(address, wrong):
    query = "token=wrong" if wrong == "token" else address.query
    origin = "http://127.0.0.1:1" if wrong == "origin" else f"http://{address.netloc}"

    async def connect():
        request = HTTPRequest(f"ws://{address.netloc}/ws?{query}", headers={"Origin": origin})
        await websocket_connect(request)

    with pytest.raises(HTTPClientError, match="403"):
        asyncio.run(connect())


def test_a_port_that_is_taken_or_wrong_is_named(address, cli):
    for port, cause in ((address.port, f"cannot listen on port {address.port}"), (70000, "65535")):
        done = cli("explore", "logistic", "--port", port, "--no-browser")
        assert done.exit_code == 2 and cause in done.stderr


def test_stopping_frees_the_port():
    with (model := dynmaps.load("logistic")).explore() as first:
        port = urlsplit(first.url).port
    with model.explore(port) as second:
        assert urlsplit(second.url).port == port and second.url != first.url


@pytest.mark.long
@pytest.mark.skipif(os.name == "nt", reason="sends a signal")
def test_ctrl_c_stops_it_while_it_works(tmp_path):
    fresh = os.environ | {"DYNMAPS_CACHE": str(tmp_path)}
    heeding = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with command("henon", env=fresh, **heeding) as (process, url):
        address = urlsplit(url)
        assert status(address, f"/?{address.query}") == 200
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0


def test_without_the_extra_it_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    done = cli("explore", "logistic")
    assert done.exit_code == 2 and 'pip install "dynmaps[explore]"' in done.stderr
