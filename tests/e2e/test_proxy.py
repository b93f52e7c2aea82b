"""A real nginx in front of real replicas. As in Docker, they share a port and differ in their addresses."""

import json
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
import yaml
from playwright.sync_api import sync_playwright

from benchmarks.common.cases import PAPER, ROOT
from benchmarks.common.servers import eventually, free_port, refusal, serve
from noma_planner.settings import ServiceLimits
from tests.helpers.proxy import nginx

A, B, C = "127.0.0.2", "127.0.0.3", "127.0.0.4"
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


@pytest.fixture
def port():
    return free_port()


def replica(address, port):
    return serve("--host", address, port=port, workers=1)


def stop(server, sign=signal.SIGTERM):
    server.process.send_signal(sign)
    server.process.wait(60)


def statuses(http):
    return {http.post("/cluster", json=PAPER).status_code for _ in range(20)}


def test_no_request_is_lost_when_replicas_stop_under_load(tmp_path, port, post):
    request = PAPER | {"trials": 5000}
    with (
        replica(A, port) as stopped,
        replica(B, port) as killed,
        replica(C, port),
        nginx(tmp_path, [A, B, C], port) as (_, http),
        ThreadPoolExecutor(8) as threads,
    ):
        calls = [threads.submit(http.post, "/simulate", json=request) for _ in range(900)]
        for server, served, sign in ((stopped, 20, signal.SIGTERM), (killed, 80, signal.SIGKILL)):
            eventually(lambda s=server, served=served: s.log.read_text().count("/simulate") > served)
            stop(server, sign)
        assert not calls[-1].done()
        expected = post("/simulate", request)
        assert [call.result().json() == expected for call in calls] == [True] * 900


def test_a_rolling_restart_fails_no_request(tmp_path, port):
    with replica(A, port) as first, replica(B, port) as second, nginx(tmp_path, [A, B], port) as (_, http):
        stop(first)
        assert statuses(http) == {200}
        with replica(A, port):
            stop(second)
            assert statuses(http) == {200}


def test_recreated_replicas_are_found(tmp_path, port):
    addresses = [A]
    with replica(A, port) as old, nginx(tmp_path, addresses, port) as (_, http), replica(B, port) as new:
        addresses.append(B)
        eventually(lambda: statuses(http) == {200} and "/cluster" in new.log.read_text())
        stop(old)
        addresses.remove(A)
        assert statuses(http) == {200}


def test_stopping_as_compose_does_finishes_running_requests(tmp_path, port):
    grace = SERVICES["nginx"]["stop_grace_period"]
    assert grace == SERVICES["planner"]["stop_grace_period"] and int(grace[:-1]) > ServiceLimits().deadline_s
    with replica(A, port) as server, nginx(tmp_path, [A], port) as (process, http), ThreadPoolExecutor() as threads:
        call = threads.submit(http.post, "/simulate", json=PAPER | {"trials": 2 * 10**6})
        eventually(lambda: server.gauge("jobs_running") == 1)
        process.send_signal(signal.Signals[SERVICES["nginx"]["stop_signal"]])
        assert call.result().json()["trials"] == 2 * 10**6
        assert process.wait(60) == 0


def test_the_proxy_has_the_services_body_limit(tmp_path, port):
    largest = json.dumps(PAPER).encode().ljust(ServiceLimits().max_body_bytes)
    with replica(A, port), nginx(tmp_path, [A], port) as (_, http):
        assert http.post("/simulate", content=largest).is_success
        assert http.post("/simulate", content=largest + b" ").json()["code"] == "too_large"


def test_early_refusals_of_large_bodies_arrive_and_so_does_word_that_no_replica_is_up(tmp_path, port):
    with (
        serve("--host", A, port=port, workers=1, api_key="s3cret") as server,
        nginx(tmp_path, [A], port) as (_, http),
    ):
        for url in (http.base_url, server.http.base_url):
            assert {refusal(f"{url}/simulate", size * 2**20)["code"] for size in [4, 16, 39] * 3} == {"unauthorized"}
        stop(server)
        response = http.post("/cluster", json=PAPER)
        assert (response.status_code, response.json()["code"]) == (503, "worker_lost")


def test_the_scrape_configuration_names_the_replicas_and_their_counts_add_up(tmp_path, port):
    (job,) = yaml.safe_load((ROOT / "deploy" / "prometheus.yml").read_text())["scrape_configs"]
    (lookup,) = job["dns_sd_configs"]
    assert f"$replicas {lookup['names'][0]}:{lookup['port']};" in (ROOT / "deploy" / "nginx.conf").read_text()
    with replica(A, port) as first, replica(B, port) as second, nginx(tmp_path, [A, B], port) as (_, http):
        assert statuses(http) == {200}
        counts = [server.gauge('requests_total{route="/cluster",status="200"}') for server in (first, second)]
        assert sum(counts) == 20


def test_the_page_and_the_reference_work_under_a_prefix(tmp_path, port):
    stripping = [("location / {", "location /noma/ {"), ("proxy_pass", "rewrite ^/noma(.*) $1 break; proxy_pass")]
    stripping.append(("location = /too-large", "location / { return 204; } location = /too-large"))
    with (
        serve("--host", A, "--root-path", "/noma", port=port, workers=1),
        nginx(tmp_path, [A], port, stripping) as (_, http),
        sync_playwright() as playwright,
    ):
        flags = ["--disable-background-networking", "--disable-component-update"]
        page, responses = (
            playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags).new_page(),
            [],
        )
        page.on("response", lambda response: responses.append((response.url, response.status)))
        page.goto(f"{http.base_url}/noma/", wait_until="networkidle")
        page.goto(f"{http.base_url}/noma/docs")
        page.get_by_text("/allocate/power").first.wait_for()
        assert [(url, status) for url, status in responses if url.startswith("http") and status != 200] == []
