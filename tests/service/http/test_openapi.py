import json
import re

import pytest

from benchmarks.common.cases import ROOT
from noma_planner.operations import OPERATIONS
from noma_planner.operations.uploads import UPLOADS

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
        "code_rate": "no unit",
        "rate": "bit/s/Hz",
        "bits": "bits",
    }
    for schema in SPEC["components"]["schemas"].values():
        for name, field in schema["properties"].items():
            unit = next((unit for suffix, unit in units.items() if name.endswith(suffix)), ".")
            assert unit in field["description"], name


@pytest.mark.parametrize("path", OPERATIONS)
def test_every_example_works(post, path):
    example = SPEC["paths"][path]["post"]["requestBody"]["content"]["application/json"]["example"]
    assert post(path, example)["warnings"] == []


@pytest.mark.parametrize("path", OPERATIONS)
def test_every_offered_type_is_served(server, path):
    route = SPEC["paths"][path]["post"]
    example = route["requestBody"]["content"]["application/json"]["example"]
    for media in route["responses"]["200"]["content"].keys() - {"application/json"}:
        response = server.http.post(path, json=example, headers={"Accept": media})
        assert (response.status_code, response.headers["content-type"].partition(";")[0]) == (200, media)


@pytest.mark.parametrize("path", UPLOADS)
def test_every_upload_reads_its_example_plain_and_from_a_form(server, path):
    example = UPLOADS[path].example
    plain, form = server.http.post(path, content=example), server.http.post(path, files={"file": example})
    assert (plain.status_code, form.json()) == (200, plain.json())


@pytest.mark.parametrize("path", UPLOADS)
def test_uploads_are_described_as_generators_of_clients_need(path):
    """openapi-python-client knows no body but JSON, a form and a binary octet stream."""
    route = SPEC["paths"][path]["post"]
    content = route["requestBody"]["content"]
    assert list(content) == ["application/octet-stream", "multipart/form-data"]
    assert content["application/octet-stream"]["schema"]["format"] == "binary"
    assert [option["name"] for option in route["parameters"]] == list(UPLOADS[path].options.model_fields)


def test_no_field_with_a_default_is_required_and_every_reference_resolves():
    schemas = SPEC["components"]["schemas"]
    for schema in schemas.values():
        assert not [name for name in schema.get("required", []) if "default" in schema["properties"][name]]
    assert set(re.findall(r'"\$ref": "#/components/schemas/([^"]+)"', json.dumps(SPEC))) == set(schemas)
    names = [route["operationId"] for methods in SPEC["paths"].values() for route in methods.values()]
    assert len(set(names)) == len(names)


@pytest.mark.parametrize("page", ["/docs", "/"])
def test_pages_need_no_internet(server, page):
    html = server.http.get(page).text
    assert "://" not in html
    assets = re.findall(r'(?:src|href)="([^":]+)"', html)
    assert len(assets) >= 2
    assert all(server.http.get(asset).is_success for asset in assets)
