# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of numbers in text files, as spreadsheets and editors save them."""

import codecs
import re
from pathlib import Path

import numpy as np

MAX_BYTES = 64 << 20
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*")  # but not a spreadsheet's error


def read_table(path: str | Path) -> np.ndarray:
    """The numbers in a text file, as (rows, columns); complex only if an entry is.

    Cells may be parted by commas, tabs or spaces, or by semicolons or tabs with decimal commas.
    Titles and headers above the numbers, blank rows and ``#`` comments are skipped.
    """
    return read_heading_and_table(Path(path))[1]


def read_heading_and_table(path: Path) -> tuple[list[str], np.ndarray]:
    """The lines above the numbers, comments among them, and the numbers."""
    written = _decode(path).splitlines()
    lines = [COMMENT.sub("", line).replace("−", "-") for line in written]
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line.strip(' \t,;"')]
    first = next((i for i, (_, line) in enumerate(numbered) if _starts_the_data(line)), None)
    if first is None:
        raise ValueError(f"{path} holds no rows of numbers")
    separator = _separator([line for _, line in numbered[first:]], path)
    header = _cells(numbered[first - 1][1], separator) if first else []
    # A row of numbers with a bad first cell must not pass for a header.
    is_as_wide = len(header) == len(_cells(numbered[first][1], separator)) > 1
    if is_as_wide and all(
        re.fullmatch(r'[\s"]*[-+.\d][-+.,\deij\s"]*', cell) for cell in header[1:]
    ):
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
    table = np.array(rows)
    heading = [line.strip() for line in written[: numbered[0][0] - 1] if line.strip(' \t,;"#')]
    return heading, table if table.imag.any() else table.real


def read_symbols(path: str | Path) -> np.ndarray:
    """Symbols from one row or column of numbers, or from two columns of I and Q."""
    table = read_table(path)
    if table.shape[1] == 2 and len(table) > 1 and not np.iscomplexobj(table):
        return table @ [1, 1j]
    if 1 not in table.shape:
        raise ValueError(
            f"{path} has {table.shape[1]} columns; symbols need one, or two for I and Q"
        )
    return table.ravel().astype(complex)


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
    cells = re.split(rf'{separator}(?=(?:[^"]*"[^"]*")*[^"]*$)' if '"' in line else separator, line)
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
