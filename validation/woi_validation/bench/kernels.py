"""Registers, shared memory and spills of the GPU's kernels."""

from collections import defaultdict

from woi_gpu import ProblemError
from woi_gpu.limits import MAX_DIMENSION
from woi_kernels.gpu import resources


def report(dimensions: list[int], architectures: list[int]) -> tuple[str, bool]:
    """A Markdown table, and whether any kernel uses local memory."""
    if wrong := [d for d in dimensions if not 2 <= d <= MAX_DIMENSION]:
        raise ProblemError(f"dimension {wrong[0]} is not supported. Use 2 to {MAX_DIMENSION}.")
    try:
        known = resources.architectures()
    except (ImportError, OSError, RuntimeError) as error:
        raise ProblemError(f"NVRTC did not load ({error}). Install 'woi-gpu[warp]'.") from error
    if wrong := [number for number in architectures if number not in known]:
        raise ProblemError(f"the compilers do not know sm_{wrong[0]}. Use one of {known}.")

    found: dict[str, dict[int, list[resources.Usage]]] = defaultdict(lambda: defaultdict(list))
    for d in dimensions:
        for name, usage in resources.survey(d, architectures):
            found[name][d].append(usage)
    rows = [["kernel", *(f"{d}D" for d in dimensions), "shared bytes", "local bytes"]]
    rows.append(["---"] * len(rows[0]))
    for name, by_dimension in found.items():
        every = [usage for usages in by_dimension.values() for usage in usages]
        registers = (" / ".join(str(u.registers) for u in by_dimension[d]) for d in dimensions)
        memory = _span([usage.shared for usage in every]), _span([usage.local for usage in every])
        rows.append([name, *registers, *memory])
    title = "Registers for each thread, on " + " / ".join(f"sm_{a}" for a in architectures) + ":"
    lines = [title, "", *("| " + " | ".join(row) + " |" for row in rows)]
    return "\n".join(lines), any(row[-1] != "0" for row in rows[2:])


def _span(values: list[int]) -> str:
    return " to ".join(map(str, sorted({min(values), max(values)})))
