"""Telling a text table's title, header and body apart, without losing or shifting a row."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable
from itertools import chain, islice

from woi_gpu.errors import ProblemError
from woi_gpu.files.tabular.delimited import Row, find_separator, rows_of, split
from woi_gpu.files.tabular.headings import is_unit, label_rank, names_coordinates
from woi_gpu.files.tabular.numerals import is_number, is_value
from woi_gpu.files.tabular.sheet import Sheet
from woi_gpu.files.text import FilePath


def parse_table(text: str, path: FilePath) -> Sheet:
    lines = text.split("\n")
    if re.fullmatch(r'"?sep=.?"?\W*', lines[0], re.I):  # Excel's hint
        lines[0] = ""
    separator = find_separator(lines)
    comments: list[tuple[int, str]] = []
    rest = rows_of(lines, separator, comments, path)
    top = list(islice(rest, 500))
    width, numeric = _shape(top, path)
    start = next(k for k, row in enumerate(top) if _is_data(row[1], width, numeric, separator))
    if start + 1 < len(top) and _numbers_the_columns(top[start][1]):
        start += 1
    header = _header(top[:start], comments, top[start][0], width, separator, path)
    announced = top[start] if len(_trimmed(top[start][1])) == 1 < len(numeric) else None
    body = chain(top[start + (announced is not None) :], rest)
    sheet = _fill(path, header, body, width, numeric, separator)
    if announced and announced[1][0].strip() != str(len(sheet.lines)):
        raise ProblemError(
            f"{path}, line {announced[0]}: {announced[1][0]!r} stands alone, and is not the number "
            f"of rows below it ({len(sheet.lines)}). Complete the row or delete it."
        )
    _keep_labels_like_comments(sheet, comments, separator)
    _warn_of_numbered_columns(sheet)
    return sheet


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def _shape(rows: list[Row], path: FilePath) -> tuple[int, set[int]]:
    """The width of the rows that hold most of the numbers, and the columns that hold them."""
    named = next((k for k, row in enumerate(rows) if names_coordinates(row[1])), -1)
    numbers: Counter[int] = Counter()
    for _, cells in rows[named + 1 :]:
        numbers[len(cells)] += sum(map(is_number, cells))
    if not numbers.total():
        raise ProblemError(
            f"{path} has no rows of numbers. Give a row for each item, with commas, semicolons, "
            "tabs or spaces between its values."
        )
    width = numbers.most_common(1)[0][0]
    body = [cells for _, cells in rows[named + 1 :] if len(cells) == width]
    counts = [sum(is_number(cells[j]) for cells in body) for j in range(width)]
    return width, {j for j in range(width) if 2 * counts[j] >= max(counts)}


def _is_data(cells: list[str], width: int, numeric: set[int], separator: str) -> bool:
    """Whether the row is one of the table's, however damaged, and not a title or a header."""
    if len(cells) == width:
        values = sum(is_value(cells[j]) and cells[j].strip("- ") != "" for j in numeric)
        return 2 * values >= len(numeric) if separator == " " else values > 0
    return 2 * sum(map(is_number, cells)) > len(_trimmed(cells))


def _numbers_the_columns(cells: list[str]) -> bool:
    """Whether this is a header such as ",0,1,2" or "electrode,1,2,3"."""
    first = 1 if cells[0].strip() else 0
    counted = [str(k + first) for k in range(len(cells) - 1)]
    return len(cells) > 1 and label_rank(cells[0]) is not None and cells[1:] == counted


def _header(
    above: list[Row],
    comments: list[tuple[int, str]],
    first_line: int,
    width: int,
    separator: str,
    path: FilePath,
) -> list[str] | None:
    for k, (_, cells) in reversed(list(enumerate(above))):
        if names_coordinates(cells):
            for number, between in above[k + 1 :]:
                if not all(is_unit(cell) or not cell.strip("-=+ ") for cell in between):
                    raise ProblemError(
                        f"{path}, line {number}: {separator.join(between)[:60]!r} is under the "
                        "header and is not a row of numbers. Correct it or delete it."
                    )
            units = above[-1][1] if k + 1 < len(above) else []
            if len(units) == len(cells):
                cells = [f"{c} ({u.strip(' ()[]')})" if u.strip("-= ") else c
                         for c, u in zip(cells, units)]  # fmt: skip
            return _trimmed(cells)
    for number, comment in reversed(comments):  # "# x y z", as numpy.savetxt writes it
        bare = comment.lstrip("#%/ ")
        for cells in (split(bare, separator), split(comment, separator), re.split("[,; ]+", bare)):
            if number < first_line and len(cells) == width and names_coordinates(cells):
                return _trimmed(cells)
    for _, cells in above:  # a header with another separator than the rows
        words = re.split(r"[,;|\s]+", " ".join(cells).strip())
        if len(words) <= width and names_coordinates(words):
            return words
    if above and len(above[-1][1]) == width and len(_trimmed(above[-1][1])) >= max(width - 1, 2):
        return _trimmed(above[-1][1])
    return None


def _fill(
    path: FilePath,
    header: list[str] | None,
    body: Iterable[Row],
    width: int,
    numeric: set[int],
    separator: str,
) -> Sheet:
    flat: list[str] = []
    lines = []
    for number, cells in body:
        if header and cells[0] == header[0] and _trimmed(cells) == header:  # files joined
            continue
        if len(cells) != width:
            count = len(_trimmed(cells))
            if not max(numeric) < count <= width:
                raise ProblemError(
                    f"{path}, line {number}: {separator.join(cells)[:60]!r} has {count} values, "
                    f"and other rows have {width}. Correct it, or start it with '# ' to skip it."
                )
            cells = cells[:count] + [""] * (width - count)
        flat += cells
        lines.append(number)
    columns = [flat[j::width] for j in range(width)]
    while len(columns) > len(header or []) and not "".join(columns[-1]).strip():
        columns.pop()
    names = [name.strip() for name in header] if header else None
    sheet = Sheet(path, names, columns, lines, semicolons=separator == ";")
    if names and len(names) == len(columns) - 1 and sheet.names_rows(0):
        names.insert(0, "")  # R leaves the column of row names without a heading
    if names and len(names) != len(columns):
        raise ProblemError(
            f"{path}, line {lines[0]}: the row has {len(columns)} values, but the header names "
            f"{len(names)} columns ({', '.join(names)}). Name every column; decimal commas need "
            "semicolons or tabs between the values."
        )
    return sheet


def _keep_labels_like_comments(
    sheet: Sheet, comments: list[tuple[int, str]], separator: str
) -> None:
    """Put back rows such as "#12,0.1,0.2", where the mark may be part of the label."""
    numeric = sheet.numeric_columns()
    if not comments or is_number(sheet.columns[0][0]):
        return
    kept = [
        (number, *cells)
        for number, line in comments
        if re.match(r"#\S", line)
        and len(cells := split(line, separator)) == len(sheet.columns)
        and all(is_number(cells[j]) for j in numeric if j)
    ]
    if kept:
        warnings.warn(
            f"{sheet.path}, line {kept[0][0]}: {kept[0][1]!r} was read as a row's label. To make "
            "the line a comment, put a space after the #.",
            stacklevel=2,
        )
        rows = sorted([*zip(sheet.lines, *sheet.columns), *kept])
        sheet.lines, *sheet.columns = map(list, zip(*rows))


def _warn_of_numbered_columns(sheet: Sheet) -> None:
    first, others = [c[0] for c in sheet.columns], [c[1:20] for c in sheet.columns]
    counted = len(first) > 1 and first == [str(k) for k in range(len(first))]
    if counted and not sheet.header and all(c and all("." in v for v in c) for c in others):
        warnings.warn(
            f"{sheet.path}, line {sheet.lines[0]}: {','.join(first)} was read as a row of values. "
            "If it is a header, as pandas writes one, delete it or name the columns.",
            stacklevel=2,
        )
