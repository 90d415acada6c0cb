# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of numbers in text files, as spreadsheets and editors save them."""

import codecs
import re
from itertools import permutations, zip_longest
from pathlib import Path

import numpy as np

from .columns import (
    IN_PHASE_WORDS,
    MEANT_AS_NUMBER,
    NUMBER,
    QUADRATURE_WORDS,
    split_at,
    without_text_columns,
    words_of,
)

MAX_BYTES = 64 << 20
# But not a spreadsheet's error, or a name such as "Ant #1" with further cells after it.
COMMENT = re.compile(r'#(?!N/A|[A-Z/0]+[!?]|(?:(?<=[a-zA-Z]#)|(?<=[a-zA-Z] #))\d+"?[,;\t]).*')
QUOTED_CELL = re.compile(r'(?<![^,;\t\n])"(?:[^"]|"")*"(?![^,;\t\n])')
COUNTER_WORDS = {"i", "k", "n", "t", "id", "idx", "index", "no", "nr", "number", "sample", "time"}
POLAR_WORDS = {"abs", "amplitude", "angle", "arg", "deg", "mag", "magnitude", "phase", "rad"}


def read_table(path: str | Path) -> np.ndarray:
    """The numbers in a text file, as (rows, columns); complex only if an entry is.

    Cells may be parted by commas, tabs or spaces, or by semicolons or tabs with decimal commas.
    Titles and headers above the numbers, blank rows, ``#`` comments and columns of text are
    skipped.
    """
    return read_heading_and_table(Path(path))[1]


def read_heading_and_table(path: Path) -> tuple[list[str], np.ndarray]:
    """The lines above the numbers, comments among them, and the numbers."""
    written = _rows(_decode(path))
    try:
        written = without_text_columns(written, [COMMENT.sub("", line) for line in written])
    except ValueError as error:
        raise ValueError(f"{path}, {error}") from None
    lines = [COMMENT.sub("", line).replace("−", "-") for line in written]
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line.strip(' \t,;"')]
    first = next((i for i, (_, line) in enumerate(numbered) if _starts_the_data(line)), None)
    if first is None:
        raise ValueError(f"{path} holds no rows of numbers")
    separator = _separator([line for _, line in numbered[first:]], path)
    width = len(_cells(numbered[first][1], separator))
    while first and _is_a_damaged_row(numbered[first - 1][1], separator, width):
        first -= 1
    numbered = numbered[first:]
    rows: list[list[complex]] = []
    for number, line in numbered:
        cells = _cells(line, separator)
        try:
            rows.append([_number(cell) for cell in cells])
        except ValueError as error:
            raise ValueError(f"{path}, line {number}: {error}") from None
        if len(cells) != len(rows[0]):
            raise ValueError(
                f"{path}, line {number}: {len(cells)} numbers, "
                f"where the first row has {len(rows[0])}"
            )
    _refuse_thousands_marks(numbered, separator, path)
    table = np.array(rows)
    heading = [line.strip() for line in written[: numbered[0][0] - 1] if line.strip(' \t,;"#')]
    return heading, table if table.imag.any() else table.real


def read_symbols(path: str | Path) -> np.ndarray:
    """Symbols from one row or column of numbers, or from two columns of I and Q.

    I comes first, unless a header such as ``q, i`` or ``n, real, imag`` says otherwise.
    """
    heading, table = read_heading_and_table(Path(path))
    names = _names(heading, table.shape[1])
    if names and (named := _by_names(names, table, path)) is not None:
        return named
    if table.shape[1] == 1 and not np.iscomplexobj(table):
        pair = set().union(*_names(heading, 2))
        if pair & IN_PHASE_WORDS and pair & QUADRATURE_WORDS:
            raise ValueError(f"{path}: its header names I and Q, but only one column has numbers")
    if table.shape[1] == 2 and len(table) > 1 and not np.iscomplexobj(table):
        for title in heading:
            if re.match(r"(?:(?!\bi\b).)*\bq\b.*\bi\b", title.lower()):
                raise ValueError(f"{path}: '{title[:60]}' puts Q before I; write the header 'q, i'")
        return table @ [1, 1j]
    if 1 not in table.shape:
        raise ValueError(
            f"{path} has {table.shape[1]} columns; symbols need one, or two for I and Q"
        )
    return table.ravel().astype(complex)


def _names(heading: list[str], width: int) -> list[set[str]]:
    """The words of each cell in the header: the last line to name Q, or else any known column."""
    headers = []
    for line in reversed(heading):
        text = line.lstrip("#% ").rpartition(": ")[2]
        cells = _cells(text, next((mark for mark in ";\t," if mark in text), " "))
        if len(cells) == width > 1 and "=" not in text:
            headers.append(_words_of_cells(cells))
    for known in (QUADRATURE_WORDS, IN_PHASE_WORDS | POLAR_WORDS | COUNTER_WORDS):
        for names in headers:
            if set().union(*names) & known:
                return names
    return []


def _words_of_cells(cells: list[str]) -> list[set[str]]:
    """Two names that differ in one letter, as ``qdata`` and ``idata`` do, come down to it."""
    names = [words_of(cell) for cell in cells]
    plain = [cell.strip(' "').lower() for cell in cells]
    for (k, one), (m, other) in permutations(enumerate(plain), 2):
        differences = [pair for pair in zip_longest(one, other) if pair[0] != pair[1]]
        if differences == [("i", "q")] or (len(cells) == 2 and (one, other) == ("x", "y")):
            names[k], names[m] = {"inphase"}, {"quadrature"}
    return names


def _by_names(names: list[set[str]], table: np.ndarray, path: str | Path) -> np.ndarray | None:
    """None if the header says nothing of the columns."""
    columns = range(len(names))
    quadrature = [k for k in columns if names[k] & QUADRATURE_WORDS]
    in_phase = [k for k in columns if names[k] & IN_PHASE_WORDS and k not in quadrature]
    if len(in_phase) > 1:  # beside "re", "i" counts the rows
        in_phase = [k for k in in_phase if names[k] != {"i"}]
    if len(in_phase) == len(quadrature) == 1 and not np.iscomplexobj(table):
        return table[:, in_phase[0]] + 1j * table[:, quadrature[0]]
    if quadrature or any(words & POLAR_WORDS for words in names):
        raise ValueError(
            f"{path}: its header must name one real column of I and one of Q, as in 'i, q'"
        )
    counts_up = len(table) > 1 and (np.diff(table[:, 0].real) > 0).all()
    if len(names) == 2 and names[0] <= COUNTER_WORDS and counts_up:
        return table[:, 1].astype(complex)
    return None


def _decode(path: Path) -> str:
    if not path.is_file():
        raise FileNotFoundError(f"{path}: no such file")
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{path} is over {MAX_BYTES >> 20} MB, too large for a text table")
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", "replace")
    return data.decode("utf-8-sig", "replace")


def _rows(text: str) -> list[str]:
    """A line break within a quoted cell ends no row. Blank lines keep the later lines' numbers."""
    text = "\n".join(text.splitlines())
    joined = QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", "\r"), text).split("\n")
    return [line for row in joined for line in [row.replace("\r", " "), *[""] * row.count("\r")]]


def _is_a_damaged_row(line: str, separator: str, width: int) -> bool:
    """It must be refused, not skipped as a header."""
    cells = _cells(line, separator)
    if len(cells) != width or width == 1:
        return False
    if separator == " ":  # a title such as "4 microphones" has as many words by chance
        return all(map(MEANT_AS_NUMBER.match, cells[1:])) and any(map(NUMBER.fullmatch, cells))
    return any(map(NUMBER.fullmatch, cells))


def _refuse_thousands_marks(numbered: list[tuple[int, str]], separator: str, path: Path) -> None:
    """Among decimal points, the comma of 1,200 is not a decimal mark."""
    if not any("." in line for _, line in numbered):
        return
    for number, line in numbered:
        for cell in _cells(line, separator) if separator != "," or '"' in line else ():
            if re.fullmatch(r'[\s"]*[-+]?[1-9]\d{0,2},\d{3}[\s"]*', cell):
                raise ValueError(
                    f"{path}, line {number}: the comma in {cell.strip()} could mark decimals or "
                    "thousands; write a decimal point, or no mark"
                )


def _starts_the_data(line: str) -> bool:
    """A row that is mostly numbers is data, so that one with a typo is not taken for a title."""
    words = re.findall(r"[^\s,;\"]+", line)
    numbers = sum(bool(re.match(r"[(\[]?[-+]?\.?\d", word)) for word in words)
    starts_with_text = bool(re.match(r"[^\W\d]{2}", words[0])) if words else True
    return 2 * numbers > len(words) and not starts_with_text


def _separator(lines: list[str], path: Path) -> str:
    """A comma, semicolon or tab, or a space for any white space."""
    text = "\n".join(re.sub(r'"[^"]*"', "0", line).strip() for line in lines)
    if ";" in text:
        return ";"
    if "," not in text:
        return "\t" if "\t" in text else " "
    if re.search(r"[^,\s][ \t]+[^,\s]", _joined(text)):
        return "\t" if "\t" in text else " "  # numbers are parted by blanks, so commas are decimal
    doubtful = r"[-+]?\d+,\d+"
    one_comma_each = all(re.fullmatch(doubtful, line) for line in text.splitlines())
    if re.search(r",0\d", text) or (one_comma_each and re.search(r",\d{3}", text)):
        raise ValueError(
            f"{path}: its commas could be decimal marks or separators; "
            "write decimal points, or part the columns with semicolons"
        )
    return ","


def _joined(text: str) -> str:
    """Closes up complex numbers that are written like ``1 - 2j``."""
    return re.sub(r"(?<=\d) +([-+]) +(?=[\d.,]+(?:[eE][-+]?\d+)? ?[ijIJ])", r"\1", text)


def _cells(line: str, separator: str) -> list[str]:
    line = _joined(line).strip().rstrip(",;")
    if separator == " ":
        return re.split(r"\s+(?![(\[][a-z])", line)  # a unit stays with its name
    cells = split_at(line, separator)
    return [cell for cell in cells if cell] if separator == "\t" else cells


def _number(cell: str) -> complex:
    if re.fullmatch(r'[\s"]*\([\d.,]+\)[\s"]*', cell):
        raise ValueError(f"{cell.strip()} may be a negative number; write it with a minus sign")
    plain = re.sub(r'[\s"()]', "", cell).lower().replace(",", ".").replace("i", "j")
    try:
        value = complex(plain)
    except ValueError:
        value = complex("nan")
    if not np.isfinite(value):
        raise ValueError(f"'{cell.strip()[:30]}' is not a number")
    return value
