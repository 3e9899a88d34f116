"""One test body runs on every backend, and skips are visible."""

import os
from importlib.util import find_spec

import pytest


def _why_no_device():
    from woi_gpu.backends.devices import find_device

    return find_device().missing


def pytest_sessionstart(session):
    if os.environ.get("WOI_REQUIRE_GPU") == "1" and (missing := _why_no_device()):
        pytest.exit(f"These tests need an NVIDIA GPU (WOI_REQUIRE_GPU=1), but {missing}", 1)


def pytest_runtest_setup(item):
    if item.get_closest_marker("warp") and not find_spec("warp"):
        pytest.skip("Warp is not installed (tox -e warp)")
    if item.get_closest_marker("gpu") and (missing := _why_no_device()):
        pytest.skip(f"needs an NVIDIA GPU (tox -e gpu), but {missing}")


@pytest.fixture(
    scope="session",
    params=[
        "numba",
        pytest.param("warp", marks=pytest.mark.warp),
        pytest.param("cuda", marks=pytest.mark.gpu),
    ],
)
def backend(request):
    """The name of each backend in turn."""
    return request.param
