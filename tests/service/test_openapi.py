import json
import re

import pytest

from ..cases import ROOT

SPEC = json.loads((ROOT / "openapi" / "openapi.json").read_text())


def test_the_specification_is_not_stale(server):
    assert server.http.get("/openapi.json").json() == SPEC, "run `make openapi`"


def test_every_field_is_described_with_its_unit():
    units = {
        "_dbm": "dBm",
        "_db": "dB",
        "_mw": "mW",
        "_m": "in m",
        "_hz": "Hz",
        "_ghz": "GHz",
        "rate": "bit/s/Hz",
        "bits": "bits",
    }
    for schema in SPEC["components"]["schemas"].values():
        for name, field in schema["properties"].items():
            unit = next((unit for suffix, unit in units.items() if name.endswith(suffix)), ".")
            assert unit in field["description"], name


@pytest.mark.parametrize("path", [path for path, methods in SPEC["paths"].items() if "post" in methods])
def test_every_example_works(server, path):
    (content,) = SPEC["paths"][path]["post"]["requestBody"]["content"].values()
    example = content["example"]
    response = server.http.post(path, content=example if isinstance(example, str) else json.dumps(example))
    assert (response.status_code, response.json()["warnings"]) == (200, [])


@pytest.mark.parametrize("page", ["/docs", "/"])
def test_pages_need_no_internet(server, page):
    html = server.http.get(page).text
    assert "://" not in html
    assets = re.findall(r'(?:src|href)="([^":]+)"', html)
    assert len(assets) >= 2
    assert all(server.http.get(asset).is_success for asset in assets)
