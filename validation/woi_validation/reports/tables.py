"""A DataFrame as CSV that is safe to open in a spreadsheet, and as text for people."""

from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from woi_gpu import ProblemError
from woi_validation import storage

_PERCENT = ("error", "published", "coverage", "bias", "noise", "change", "stderr")


def _inert(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    storage.write(path, frame.map(_inert).to_csv(index=False, lineterminator="\r\n").encode())


def read_rows(path: Path) -> list[dict[str, Any]]:
    """The rows of an earlier run, if there was one."""
    if not path.exists():
        return []
    try:
        text = dict.fromkeys(("problem", "version"), str)
        return pd.read_csv(path, dtype=text).to_dict("records")
    except ValueError as error:
        raise ProblemError(
            f"cannot resume from {path} ({error}); delete it to start again"
        ) from None


def significant(value: float, digits: int = 3) -> str:
    return f"{value:,.0f}" if abs(value) >= 10**digits - 0.5 else f"{value:.{digits}g}"


def percent(value: float) -> str:
    return f"{significant(100 * value)}%"


def _cell(column: str, value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    is_share = any(word in column for word in _PERCENT)
    return percent(float(value)) if is_share else significant(float(value))


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Rounded, with errors in percent and without empty columns."""
    columns = frame.dropna(axis=1, how="all").items()
    return pd.DataFrame(
        {
            str(name).replace("_", " "): [_cell(str(name), v) for v in cells]
            for name, cells in columns
        }
    )


def markdown(frame: pd.DataFrame) -> str:
    text = as_text(frame)
    rows = [list(text.columns), ["---"] * text.shape[1], *text.to_numpy().tolist()]
    cells = [[" ".join(cell.replace("|", "\\|").split()) for cell in row] for row in rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)
