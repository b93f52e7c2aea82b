"""The conventions of HTTP: methods, media types, encodings, origins and prefixes."""

import gzip
import json
import re
import subprocess
from unittest.mock import Mock

import pytest
from pydantic import ValidationError

from benchmarks.common.cases import PAPER, ROOT
from benchmarks.common.servers import serve
from noma_planner.http import pool
from noma_planner.http.media import CSV, JSON, NDJSON, SVG, negotiate
from noma_planner.settings import Settings


@pytest.mark.parametrize("path", ["/healthz", "/limits", "/metrics", "/", "/docs", "/openapi.json", "/web/main.js"])
def test_head_works_wherever_get_does(server, path):
    head = server.http.head(path)
    assert (head.status_code, head.content) == (200, b"")
    assert head.headers["content-type"] == server.http.get(path).headers["content-type"]


@pytest.mark.parametrize(
    ("accept", "media"),
    [
        ("text/csv;q=0.1, */*", JSON),
        ("text/csv; q=0.5, application/*; q=0.6", JSON),
        ("*/*, text/csv", CSV),
        ("text/*", CSV),
        ("application/json;q=0, */*", CSV),
        ("image/svg+xml, text/csv", SVG),
        ("TEXT/CSV; charset=utf-8", CSV),
        ("application/ndjson", NDJSON),
        ("text/csv;q=0", JSON),
        ("text/html", JSON),
        (";;,", JSON),
    ],
)
def test_the_answer_has_the_type_that_the_client_ranks_highest(accept, media):
    assert negotiate((JSON, CSV, SVG, NDJSON), accept) == media


@pytest.mark.parametrize("path", ["/cluster", "/users/import"])
def test_a_compressed_body_is_refused_as_such(server, path):
    body = json.dumps(PAPER).encode()
    response = server.http.post(path, content=gzip.compress(body), headers={"Content-Encoding": "gzip"})
    assert (response.status_code, response.headers["accept-encoding"]) == (415, "identity")
    assert server.http.post("/cluster", content=body, headers={"Content-Encoding": "identity"}).is_success


def test_origins_are_read_as_browsers_send_them():
    settings = Settings(cors_origins="https://a.example/ HTTPS://B.example:443/app http://c.example:8080 *")
    assert settings.cors_origins == ["https://a.example", "https://b.example", "http://c.example:8080", "*"]
    with pytest.raises(ValidationError, match="https://HOST"):
        Settings(cors_origins="a.example")


def test_a_prefix_works_whether_or_not_the_proxy_strips_it():
    with serve("--root-path", "noma/", workers=1) as server:
        links = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", server.http.get("/docs").text)
        assert len(links) >= 3 and all(link.startswith("/noma/") for link in links)
        for link in [*links, "/noma/", "/noma/web/main.js", "/noma/healthz"]:
            assert server.http.get(link).is_success and server.http.get(link.removeprefix("/noma")).is_success
        assert server.http.get("/openapi.json").json()["servers"] == [{"url": "/noma"}]
        assert server.http.post("/noma/cluster", json=PAPER).is_success


def test_compose_passes_every_setting_on():
    passed = re.findall(r"(?m)^ +- NOMA_(\w+)$", (ROOT / "docker-compose.yml").read_text())
    assert passed == [name.upper() for name in sorted(Settings.model_fields)], "run `make compose`"


def test_on_windows_workers_get_a_group_of_their_own(monkeypatch):
    """Only the call is checked, as the tests do not run on Windows."""
    monkeypatch.setattr(pool, "sys", Mock(platform="win32", path=[]))
    monkeypatch.setattr(pool, "subprocess", system := Mock(subprocess, CREATE_NEW_PROCESS_GROUP=512))
    pool._spawn(10)
    options = system.Popen.call_args.kwargs
    assert options["creationflags"] == 512 and "process_group" not in options


@pytest.mark.parametrize("path", ["/", "/web/main.js"])
def test_browsers_ask_again_for_the_page(server, path):
    assert server.http.get(path).headers["cache-control"] == "no-cache"


def test_the_examples_are_served(server):
    listed = server.http.get("/examples").json()
    assert {"paper"} < {example["name"] for example in listed} and all(example["title"] for example in listed)
    assert server.http.get("/examples/paper").json() == json.loads((ROOT / "examples/paper.json").read_text())
    assert server.http.get("/examples/__init__").json()["code"] == "not_found"
