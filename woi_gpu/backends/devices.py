"""Look for a usable GPU. Warp and CuPy are imported only once the driver has shown one."""

import ctypes
import sys
from functools import cache
from importlib.util import find_spec
from typing import Any, NamedTuple

NO_DEVICE = 100  # CUDA_ERROR_NO_DEVICE
STUB = 34  # CUDA_ERROR_STUB_LIBRARY: a toolkit's placeholder, not a driver


class Found(NamedTuple):
    missing: str = ""  # why the cuda backend cannot run, and the remedy; empty if it can
    driver: str = ""  # the newest CUDA version that the driver supports
    devices: tuple[str, ...] = ()
    broken: bool = False  # a GPU and the packages are there, but do not work together


def _load_driver() -> Any:
    try:
        return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return None


def _integer(function: Any, *arguments: Any) -> int:
    value = ctypes.c_int(0)
    function(ctypes.byref(value), *arguments)
    return value.value


def _name(driver: Any, number: int) -> str:
    name = ctypes.create_string_buffer(256)
    driver.cuDeviceGetName(name, len(name), _integer(driver.cuDeviceGet, number))
    return name.value.decode(errors="replace")


@cache
def find_device() -> Found:
    driver = _load_driver()
    if driver is None or not (version := _integer(driver.cuDriverGetVersion)):
        return Found("no NVIDIA driver was found.")
    major, label = version // 1000, f"{version // 1000}.{version % 1000 // 10}"
    if major < 12:
        return Found(f"the NVIDIA driver supports CUDA {label}. Update it to 12 or later.", label)
    install = f"pip install 'woi-gpu[cuda{min(major, 13)}]'"
    # Starting the driver is slow, and spoils later forks, so the base install never does it.
    if absent := [name for name in ("Warp", "CuPy") if not find_spec(name.lower())]:
        verb = "are" if len(absent) > 1 else "is"
        return Found(f"{' and '.join(absent)} {verb} not installed. Run {install}.", label)
    status = driver.cuInit(0)
    if status not in (0, NO_DEVICE, STUB):
        reason = (
            f"the NVIDIA driver did not start (CUDA error {status}). Check nvidia-smi, and start "
            "worker processes with 'spawn', not 'fork'."
        )
        return Found(reason, label, broken=True)
    count = 0 if status else _integer(driver.cuDeviceGetCount)
    if not count:
        return Found("the driver shows no GPU. Check nvidia-smi and CUDA_VISIBLE_DEVICES.", label)
    names = tuple(_name(driver, number) for number in range(count))
    try:
        from woi_gpu.backends.device_backend import try_device

        try_device()
    except Exception as error:  # the libraries raise many kinds
        cause = f"{type(error).__name__}: {' '.join(str(error).split())}"
        reason = (
            f"Warp and CuPy failed on {names[0]} ({cause}). For this driver, which supports "
            f"CUDA {label}, run {install} in a fresh environment."
        )
        return Found(reason, label, names, broken=True)
    return Found("", label, names)
