"""Compile the kernels for GPUs that need not be present, and read what each one uses."""

import struct
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import warp as wp

from woi_kernels.gpu import sums
from woi_kernels.gpu.device import using_warp
from woi_kernels.gpu.walking import (
    balancing,
    batches,
    cancelling,
    combing,
    ordering,
    patches,
    random,
    sampling,
    shooting,
    stepping,
    terms,
)

REGISTERS, FRAME = 0x2F, 0x11  # attributes of a function, in a cubin's section .nv.info


class Usage(NamedTuple):
    registers: int  # for each thread
    shared: int  # bytes for each block
    local: int  # bytes of stack for each thread; spilled registers go there


def read_cubin(cubin: bytes) -> dict[str, Usage]:
    """What each kernel uses. A cubin is a 64-bit ELF file."""
    start, _, size, count, names = struct.unpack_from("<Q10sHHH", cubin, 0x28)
    headers = [struct.unpack_from("<I20xQQI", cubin, start + i * size) for i in range(count)]

    def text(table: int, at: int) -> str:
        at += headers[table][1]
        return cubin[at : cubin.index(0, at)].decode()

    sections = {text(names, name): rest for name, *rest in headers}
    symbols, _, strings = sections[".symtab"]
    at, length, _ = sections[".nv.info"]
    end, found = at + length, {}
    while at < end:
        form, attribute, length = struct.unpack_from("<BBH", cubin, at)
        if attribute in (REGISTERS, FRAME):
            symbol, value = struct.unpack_from("<II", cubin, at + 4)
            name = text(strings, struct.unpack_from("<I", cubin, symbols + 24 * symbol)[0])
            found[name, attribute] = value
        at += 4 + (length if form == 4 else 0)
    return {
        name: Usage(value, sections.get(f".nv.shared.{name}", [0, 0])[1], found[name, FRAME])
        for (name, attribute), value in found.items()
        if attribute == REGISTERS and f".nv.constant0.{name}" in sections
    }


def compile_cuda(code: str, architecture: int, *options: str) -> tuple[bytes, str]:
    """A cubin and the compiler's log, from NVRTC with the options that CuPy gives it."""
    from cupy.cuda import nvrtc

    program = nvrtc.createProgram(code, "sums.cu", [], [])
    try:
        flags = ["--std=c++17", "-ftz=true", f"-arch=sm_{architecture}", *options]
        try:
            nvrtc.compileProgram(program, flags)
        except nvrtc.NVRTCError as error:
            raise RuntimeError(nvrtc.getProgramLog(program)) from error
        return nvrtc.getCUBIN(program), nvrtc.getProgramLog(program)
    finally:
        nvrtc.destroyProgram(program)


def warp_kernels(d: int) -> dict[str, Any]:
    return {
        "sample": sampling.sample_kernel(d),
        "step": stepping.step_kernel(d),
        "shoot": shooting.shoot_kernel(d, False),
        "shoot with the painter": shooting.shoot_kernel(d, True),
        "balance": balancing.balance_kernel(d),
        "patches": patches.patches_kernel(d),
        "slopes": terms.slopes_kernel(d),
        "keys": ordering.keys_kernel(d),
        "cancel": cancelling.cancel_kernel(d),
    } | {
        name: value
        for module in (random, batches, cancelling, combing, ordering, shooting)
        for name, value in vars(module).items()
        if isinstance(value, wp.Kernel)
    }


def architectures() -> list[int]:
    """Those that both Warp's compiler and CuPy's know."""
    from cupy.cuda import nvrtc

    with using_warp():
        return sorted(set(nvrtc.getSupportedArchs()) & set(wp.get_cuda_supported_archs()))


@cache
def _module_usage(module: Any, architecture: int) -> dict[str, Usage]:
    with using_warp(), TemporaryDirectory() as folder:
        wp.compile_aot_module(module, arch=architecture, module_dir=folder, use_ptx=False)
        (cubin,) = Path(folder).glob("*.cubin")
        return read_cubin(cubin.read_bytes())


def _warp_usage(kernel: Any, architecture: int) -> Usage:
    usages = _module_usage(kernel.module, architecture)
    return usages[f"{kernel.get_mangled_name()}_cuda_kernel_forward"]


def survey(d: int, targets: Sequence[int]) -> Iterator[tuple[str, Usage]]:
    """Each kernel of one dimension, on each architecture in turn."""
    with using_warp():
        kernels = warp_kernels(d)
    for architecture in targets:
        for name, kernel in kernels.items():
            yield name, _warp_usage(kernel, architecture)
        plain, full = (
            read_cubin(compile_cuda(sums.source(d, gradient), architecture)[0])
            for gradient in (False, True)
        )
        for name in ("potential", "correction"):
            yield name, plain[name]
            yield f"{name} with gradient", full[name]
        yield "fold", plain["fold"]
