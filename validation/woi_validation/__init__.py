"""Reference problems, independent solutions and convergence studies for ``woi_gpu``.

The names in ``__all__`` are public. They load on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from woi_validation.catalogue import CASES, Case, case, manufactured
    from woi_validation.error import relative_error
    from woi_validation.references import reference
    from woi_validation.studies.convergence import converge
    from woi_validation.studies.fits import slopes

_MODULES = {
    "catalogue": ["CASES", "Case", "case", "manufactured"],
    "error": ["relative_error"],
    "references": ["reference"],
    "studies.convergence": ["converge"],
    "studies.fits": ["slopes"],
}

__all__ = [
    "CASES",
    "Case",
    "case",
    "converge",
    "manufactured",
    "reference",
    "relative_error",
    "slopes",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"woi_validation.{module}"), name)
    raise AttributeError(f"module 'woi_validation' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
