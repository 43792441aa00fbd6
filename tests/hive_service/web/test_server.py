import asyncio
import base64
import logging
import re
import shutil
import ssl
import subprocess

import aiohttp
import pytest

from hive_service.web import server
from protocol.errors import RunError
from protocol.results import Result
from protocol.status import HiveStatus
from protocol.subsystem import Subsystem
from tests.hive_service.samples import LOOP, StagedHive, decided, finished, running, violated

TOKEN = "correct:horse-battery-staple"
PATHS = ["/", "/page.js", "/metrics", "/api/status", "/api/runs/1", "/api/runs/2/trace.svg", "/absent"]


@pytest.fixture
def hive():
    return StagedHive(running(explored_states=42, model='a"b\\c\n.dve'), finished(violated(), run="2"))


@pytest.fixture
async def start(hive):
    started = []

    async def start(token=None, tls=None):
        started.append(await server.serve_http(hive, "127.0.0.1", 0, token and token.encode(), tls))
        return started[-1].port

    yield start
    for page in started:
        await page.close()


async def ask(port, path, method="GET", scheme="http", **options):
    async with (
        aiohttp.ClientSession() as session,
        session.request(method, f"{scheme}://127.0.0.1:{port}{path}", **options) as response,
    ):
        await response.read()
        return response


async def exchange(port, data):
    """All that the server says until it hangs up."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    writer.write(data)
    try:
        return await reader.read()
    finally:
        writer.close()


def basic(password):
    return {"Authorization": "Basic " + base64.b64encode(f"anyone:{password}".encode()).decode()}


async def test_each_requirement_has_its_row_and_its_own_counterexample(hive, start):
    hive.runs.append(finished(decided(), run="3"))
    port = await start()
    overview = await (await ask(port, "/api/runs/3/overview")).json()
    assert [row["verdict"] for row in overview["requirements"]] == ["holds", "violated", "inconclusive"]
    assert "send(1)" not in str(overview)
    assert (await (await ask(port, "/api/runs/3/trace.aut?requirement=1")).text()).startswith("des (0,3,3)")
    assert "lose" not in await (await ask(port, "/api/runs/3/trace.svg?requirement=1&short")).text()
    for index in ("0", "3", "-2", "x"):
        assert (await ask(port, f"/api/runs/3/trace.svg?requirement={index}")).status == 404


async def test_the_json_api_gives_the_hives_own_records(hive, start):
    port = await start()
    assert HiveStatus(**await (await ask(port, "/api/status")).json()) == hive.status()
    assert Result(**await (await ask(port, "/api/runs/2/result")).json()) == violated()
    assert Subsystem(**await (await ask(port, "/api/runs/1/subsystem")).json()) == LOOP
    assert (await (await ask(port, "/api/runs/2/trace.aut")).text()).startswith("des (0,3,4)")


@pytest.mark.parametrize("path", ["/api/runs/9", "/api/runs/1/result", "/api/runs/1/trace.svg", "/server.py"])
async def test_what_is_not_there_is_a_404_with_a_reason(start, path):
    response = await ask(await start(), path)
    assert response.status == 404
    assert (await response.json())["error"]


async def test_a_large_subsystem_is_not_drawn(hive, start):
    hive.lts = Subsystem(alphabet=LOOP.alphabet, states=100, transitions=[(n, 0, n + 1) for n in range(99)])
    port = await start()
    assert (await ask(port, "/api/runs/1/subsystem.svg")).status == 404
    overview = await (await ask(port, "/api/runs/1/overview")).json()
    assert overview["subsystem"] == {"states": 100, "transitions": 99, "drawn": False}


async def test_metrics_are_well_formed_whatever_a_model_is_called(start):
    lines = (await (await ask(await start(), "/metrics")).text()).splitlines()
    assert r'hive_run_explored_states_total{run="1",model="a\"b\\c\\n.dve"} 42' in lines
    assert {'hive_verdicts{verdict="violated"} 1', 'hive_runs{state="running"} 1', "hive_workers 1"} <= set(lines)
    sample = r'hive_\w+(\{(\w+="([^"\\]|\\["\\n])*",?)+\})? [\d.]+'
    assert all(re.fullmatch(rf"# (HELP|TYPE) hive_\w+ .+|{sample}", line) for line in lines)


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE"])
async def test_nothing_can_be_changed(start, method):
    assert (await ask(await start(), "/api/runs/1", method)).status == 405


async def test_every_path_but_healthz_needs_the_token(start):
    port = await start(TOKEN)
    wrong = [{}, basic("wrong"), basic(""), {"Authorization": "Basic é"}, {"Authorization": f"Bearer {TOKEN}x"}]
    assert {(await ask(port, path, headers=headers)).status for path in PATHS for headers in wrong} == {401}
    for headers in (basic(TOKEN), {"Authorization": f"Bearer {TOKEN}"}):
        assert {(await ask(port, path, headers=headers)).status for path in PATHS[:-1]} == {200}
    assert await (await ask(port, "/healthz")).text() == "ok\n"


async def test_the_token_is_not_logged_even_from_a_malformed_request(start, caplog, capfd):
    caplog.set_level(logging.DEBUG)
    request = f"GET / HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {TOKEN}\0\r\n\r\n"
    assert b" 400 " in await exchange(await start(TOKEN), request.encode())
    assert TOKEN not in caplog.text + "".join(capfd.readouterr())


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:1", 200), ("[::1]:80", 200), ("site.example", 403), ("127.0.0.1.example", 403), ("a@localhost", 403)],
)
async def test_with_no_token_only_loopback_names_are_answered(start, host, status):
    assert (await ask(await start(), "/api/status", headers={"Host": host})).status == status


async def test_the_page_may_load_nothing_from_elsewhere(start):
    policy = (await ask(await start(), "/")).headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'")
    assert {source for rule in policy.split(";") for source in rule.split()[1:]} == {"'none'", "'self'"}


async def test_a_request_that_never_ends_is_hung_up_on(start, monkeypatch):
    monkeypatch.setattr(server, "IDLE_SECONDS", 0.05)
    assert await exchange(await start(), b"GET / HTTP/1.1\r\n") == b""


async def test_connections_past_the_limit_are_closed(start, monkeypatch):
    monkeypatch.setattr(server, "MAX_CONNECTIONS", 1)
    monkeypatch.setattr(server, "IDLE_SECONDS", 3600)
    port = await start()
    async with aiohttp.ClientSession() as first:
        assert await (await first.get(f"http://127.0.0.1:{port}/healthz")).text() == "ok\n"
        assert await exchange(port, b"") == b""


async def test_a_port_in_use_is_a_clear_error(hive, start):
    with pytest.raises(RunError, match=r"cannot serve the status page on .*in use"):
        await server.serve_http(hive, "127.0.0.1", await start(), None, None)


@pytest.fixture
def certificate(tmp_path):
    if shutil.which("openssl") is None:
        pytest.skip("openssl is not on PATH")
    words = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem"
    names = ["-subj", "/CN=hive", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*words.split(), *names], cwd=tmp_path, check=True, capture_output=True)
    return tmp_path / "cert.pem", tmp_path / "key.pem"


async def test_the_page_is_served_over_tls_when_the_hive_has_a_certificate(start, certificate):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(*certificate)
    trusting = ssl.create_default_context(cafile=certificate[0])
    assert (await ask(await start(TOKEN, tls), "/", scheme="https", ssl=trusting, headers=basic(TOKEN))).status == 200
