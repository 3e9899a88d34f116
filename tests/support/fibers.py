"""Compile CUDA C with g++, and launch it on NumPy arrays."""

import ctypes
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from functools import cache
from pathlib import Path

import numpy as np
import pytest

FAULTS = {1: "the arguments' types are not the kernel's", 2: "a barrier that some threads miss"}
POINTERS = {np.dtype(np.float32): "f", np.dtype(np.float64): "d", np.dtype(np.int64): "q"}
_LOCK = threading.Lock()  # shared memory is static


@cache
def _library(code):
    if sys.platform != "linux" or not shutil.which("g++"):
        pytest.skip("running CUDA C on the CPU needs Linux and g++")
    names = re.findall(r"__global__ void (?:__launch_bounds__\(\w+\) )?(\w+)", code)
    text = code + "".join(f"\nEXPORT({name})" for name in names)
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-std=c++17", "-O2", "-shared", "-fPIC", "-o", f"{folder}/kernels.so"]
        flags += ["-fno-gnu-unique", "-Wl,-Bsymbolic"]  # or libraries would share their statics
        header = ["-include", Path(__file__).with_suffix(".h")]
        subprocess.run(["g++", *flags, *header, "-x", "c++", "-"], input=text.encode(), check=True)
        return ctypes.CDLL(f"{folder}/kernels.so")


def launch(code, name, grid, block, arguments):
    assert 0 < grid[0] < 2**31 and 0 < grid[1] < 2**16 and 0 < block[0] <= 1024
    types, words = "", []
    for value in arguments:
        if isinstance(value, np.ndarray):
            assert value.flags.c_contiguous, "a raw kernel ignores strides"
            types += POINTERS[value.dtype]
            words.append(ctypes.c_int64(value.ctypes.data))
        else:
            assert isinstance(value, np.int64), "a raw kernel takes a scalar's bytes as they are"
            types += "Q"
            words.append(ctypes.c_int64(value))
    values = (ctypes.c_void_p * len(words))(*map(ctypes.addressof, words))
    function = getattr(_library(code), f"launch_{name}")
    with _LOCK:
        status = function((ctypes.c_uint * 3)(*grid, *block), types.encode(), values)
    if status:
        raise RuntimeError(f"{name}: {FAULTS[status]}")
