import os

from hypothesis import settings

from noma_planner.resources import ONE_BLAS_THREAD

os.environ.update(ONE_BLAS_THREAD)  # before NumPy is imported
for name in [name for name in os.environ if name.startswith("NOMA_")]:
    del os.environ[name]
os.environ["NOMA_WARM_UP"] = "0"  # most services here are too short-lived to need it
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of hundreds of child processes would compile its imports anew
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

import pytest  # noqa: E402

from benchmarks.common.servers import serve  # noqa: E402

LONGEST = ("test_schemathesis", "test_wheel", "test_containers", "test_dask")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """End-to-end tests count as slow. The longest files go first, so that two workers end together."""
    for item in items:
        if item.nodeid.startswith("tests/e2e/"):
            item.add_marker("slow")
    items.sort(key=lambda item: (*LONGEST, item.path.stem).index(item.path.stem))


@pytest.fixture(scope="session")
def server():
    """A real service with the default limits."""
    with serve(workers=2) as running:
        yield running


@pytest.fixture(scope="session")
def post(server):
    """The JSON answer to a request, which must have the given status."""

    def call(path, body, status=200):
        response = server.http.post(path, json=body)
        assert response.status_code == status, response.text
        return response.json()

    return call
