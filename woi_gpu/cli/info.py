"""``woi info``: what is installed, and which backend "auto" picks."""

import argparse
import platform
from importlib import metadata
from typing import Any

from woi_gpu.version import VERSION

PACKAGES = {
    "NumPy": ["numpy"],
    "Numba": ["numba"],
    "Warp": ["warp-lang"],
    "CuPy": ["cupy-cuda13x", "cupy-cuda12x", "cupy"],
    "PyTorch": ["torch"],
}


def add_parser(subparsers: Any) -> None:
    summary = "show the versions and devices found, and the backend that will run"
    subparsers.add_parser("info", help=summary, description=summary).set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from woi_gpu.backends.devices import find_device
    from woi_kernels.cpu.threads import thread_count

    found = find_device()
    rows = {
        "woi-gpu": VERSION,
        "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        **{label: _installed(names) for label, names in PACKAGES.items()},
        "CPU threads": thread_count(),
        "NVIDIA driver": f"supports CUDA {found.driver}" if found.driver else "not found",
        **{f"GPU {number}": name for number, name in enumerate(found.devices)},
        "auto picks": f"numba, because {found.missing}" if found.missing else "cuda",
    }
    for label, value in rows.items():
        print(f"{label:<15}{value}")
    return 0


def _installed(names: list[str]) -> str:
    """Every build of a package, since two CuPy builds in one environment break each other."""
    builds = [
        build.version + (f" ({name})" if len(names) > 1 else "")
        for name in names
        for build in list(metadata.distributions(name=name))[:1]
    ]
    return ", ".join(builds) or "not installed"
