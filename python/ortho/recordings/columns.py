# SPDX-License-Identifier: GPL-3.0-or-later
"""What a text table's columns are named, and which of them hold no numbers."""

import re

NUMBER = re.compile(r'[\s"(]*[-+−]?[.,]?\d[\d.,eEijIJ+−-]*( ?[-+] ?[\d.,eE+-]+ ?[ijIJ])?[\s")]*')
# A cell that was meant as a number must be refused later, not skipped here.
MEANT_AS_NUMBER = re.compile(
    r'[\s"(]*([-+−]?([.,]?\d|(nan|inf|(?-i:[ij]))[\s"]*$)|#)', re.IGNORECASE
)
PREFIXES = {"": 1, "k": 1e3, "d": 0.1, "c": 1e-2, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6}
LONG_PREFIXES = {"": 1, "kilo": 1e3, "deci": 0.1, "centi": 1e-2, "milli": 1e-3, "micro": 1e-6}
UNITS = (
    {f"{prefix}m": scale for prefix, scale in PREFIXES.items()}
    | {
        prefix + name: scale
        for prefix, scale in LONG_PREFIXES.items()
        for name in ("metre", "metres", "meter", "meters")
    }
    | dict.fromkeys(["in", "inch", "inches"], 0.0254)
    | dict.fromkeys(["ft", "foot", "feet"], 0.3048)
)
# Blanks part the names of a header, but a unit stays with its name.
BETWEEN_NAMES = re.compile(rf"\s+(?![\s(\[/]|(?:{'|'.join(UNITS)})\b)")
NOTE_WORDS = {"note", "notes", "comment", "comments", "remark", "remarks", "description"}
TEXT_WORDS = {"name", "label", "serial"} | NOTE_WORDS
SUMMARY_WORDS = {"total", "totals", "sum", "mean", "average"}
IN_PHASE_WORDS = {"i", "re", "real", "inphase"}
QUADRATURE_WORDS = {"q", "im", "imag", "imaginary", "quadrature", "quad"}
VALUE_WORDS = {"x", "y", "z"} | IN_PHASE_WORDS | QUADRATURE_WORDS


def words_of(name: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"(?i)in[-_ ]?phase", "inphase", name))
    return set(re.findall(r"[^\W\d_]+", spaced.lower()))


def without_text_columns(written: list[str], bare: list[str]) -> list[str]:
    """The same lines with those columns left out, in the header too.

    ``bare`` is ``written`` without its comments.
    """
    filled = [number for number, line in enumerate(bare) if line.strip(' \t,;"')]
    if not filled:
        return written
    last = re.sub(r'"[^"]*"', "", bare[filled[-1]])
    has_decimal_commas = re.search(r"\d,\d+ +[-+]?\d+,\d", last)
    separator = next(
        (mark for mark in (";\t" if has_decimal_commas else ";\t,") if mark in last), " "
    )
    numeric = [
        k for k, cell in enumerate(_split(bare[filled[-1]], separator)) if NUMBER.fullmatch(cell)
    ]

    def is_data(line: str) -> bool:
        cells = _split(line, separator)
        return 2 * sum(bool(NUMBER.fullmatch(cells[k])) for k in numeric if k < len(cells)) >= len(
            numeric
        )

    if not numeric:
        return written
    top = next(number for number in filled if is_data(bare[number]))
    rows = {number: _split(bare[number], separator) for number in filled if number >= top}
    heading = _header_rows(written[:top], separator, numeric[-1] + 1)
    names = next(iter(heading.values()), [])
    width = max(len(cells) for cells in rows.values())
    if separator == "\t" and width > len(names):  # several tabs only line the columns up
        rows = {number: [cell for cell in cells if cell] for number, cells in rows.items()}

    def is_skipped(k: int) -> bool:
        cells = [row[k] for row in rows.values() if k < len(row) and row[k].strip(' "')]
        words = words_of(names[k]) if k < len(names) else set()
        if not cells:  # unnamed, it may hold the place of an axis
            return not words & (VALUE_WORDS - {"z"}) and (k < len(names) or k > numeric[-1])
        if words & TEXT_WORDS:
            return len(numeric) > 2 or not all(NUMBER.fullmatch(cell) for cell in cells)
        return not words & VALUE_WORDS and not any(map(MEANT_AS_NUMBER.match, cells))

    # Rows may stop before their notes, and before z if they hold just x and y.
    is_flat = all(k < len(names) and words_of(names[k]) & {"x", "y"} for k in numeric)
    needed = VALUE_WORDS - {"z"} if is_flat else VALUE_WORDS
    unreached = {k for k in range(width, len(names)) if not words_of(names[k]) & needed}
    skipped = {k for k in range(width) if is_skipped(k)} | unreached
    if not skipped or len(skipped) >= max(width, len(names)):
        return written
    # Without a header, commas stay open to the doubt that they are decimal marks.
    mark = "," if separator == "," and not names else ";"
    lines = list(written)
    for number, cells in (heading | rows).items():
        comment = "# " if number in heading and written[number].lstrip().startswith("#") else ""
        kept = [cell for k, cell in enumerate(cells) if k not in skipped]
        if any(cells) and not any(kept) and not comment:
            raise ValueError(f"line {number + 1}: '{bare[number].strip()[:30]}' has no numbers")
        if number in rows and cells[0].strip(' ":').lower() in SUMMARY_WORDS:
            raise ValueError(f"line {number + 1}: remove the row '{cells[0]}', which is not data")
        lines[number] = comment + mark.join(kept) + (";" if mark == ";" else "")
    return lines


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.findall(r'"[^"]*"|\S+(?: +[-+] +\S+[ijIJ])?', line)
    return [cell.strip() for cell in split_at(line, separator)]


def split_at(line: str, separator: str) -> list[str]:
    """Quotes protect a whole cell. Any other, as for inches, is plain text."""
    if '"' not in line:
        return line.split(separator)
    cell = rf'( *"(?:[^"]|"")*" *|[^{separator}]*){separator}'
    return re.findall(cell, line + separator)


def _header_rows(lines: list[str], separator: str, width: int) -> dict[int, list[str]]:
    """The last line of names, and any row of units below it."""
    found: dict[int, list[str]] = {}
    for number, line in enumerate(lines):
        text = line.lstrip("#% ")
        cells = BETWEEN_NAMES.split(text.strip()) if separator == " " else _split(text, separator)
        if len(cells) < width:
            continue
        if sum(bool(words_of(cell) & (VALUE_WORDS | TEXT_WORDS)) for cell in cells) > 1:
            found = {number: cells}
        elif found and not line.lstrip().startswith("#"):
            found[number] = cells
    return found
