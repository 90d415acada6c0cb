# SPDX-License-Identifier: GPL-3.0-or-later
"""An array's geometry from a text table, in the order and units that its header gives."""

import re
import warnings
from pathlib import Path

import numpy as np

from ..array import Array
from .columns import BETWEEN_NAMES, UNITS
from .tables import read_heading_and_table

AXES = ("x", "y", "z")
SENSOR_WORDS = {"mic", "microphone", "sensor", "element", "ant", "antenna", "ch", "channel"}
INDEX_WORDS = SENSOR_WORDS | {"i", "id", "idx", "index", "n", "no", "nr", "num", "number"}
AXIS_WORDS = SENSOR_WORDS | {"axis", "coord", "coordinate", "loc", "location", "pos", "position"}
EXAMPLE = "a header such as 'x (mm), y (mm), z (mm)'"


def read_array(path: str | Path, speed: float | None = None) -> Array:
    """An array from a table with a row of x, y and optionally z for each sensor.

    They are metres, in that order, unless a header such as ``mic, y (mm), x (mm)`` says otherwise.
    A header or title that leaves the order or the unit in doubt is refused.
    """
    heading, table = read_heading_and_table(Path(path))
    try:
        return Array(_positions(heading, table, path), speed)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _positions(heading: list[str], table: np.ndarray, path: str | Path) -> np.ndarray:
    width = table.shape[1]
    names, titles = _names_and_titles(heading, width)
    if np.iscomplexobj(table) or width not in ((2, 3, 4) if names else (2, 3)):
        raise ValueError(f"it has {width} columns; positions need real x, y and optionally z")
    if not names:
        names = list(AXES[:width])
        _refuse_other_axes(titles, names)
        if width == 3 and table[0, 0] in (0, 1) and (np.diff(table[:, 0]) == 1).all():
            warnings.warn(
                f"{path}: the first column counts the rows, but is taken as x in metres; "
                "if it numbers the sensors, add the header 'sensor, x, y'",
                stacklevel=3,
            )

    positions, units = np.zeros((len(table), 3)), {}
    for name, values in zip(names, table.T, strict=True):
        if set(_words(name)) <= INDEX_WORDS:
            if (np.diff(values) <= 0).any():
                raise ValueError(f"column '{name}' must count upward: rows are in channel order")
            continue
        axis, unit = _axis_and_unit(name)
        if axis in units:
            raise ValueError(f"two columns are named {axis}")
        units[axis] = unit
        positions[:, AXES.index(axis)] = values * (unit or 1)
    if len(units) < 2:
        raise ValueError("its header must name at least two of x, y and z")
    if None in units.values() and set(units.values()) - {None, 1}:
        raise ValueError(f"only some columns have a unit; write {EXAMPLE}")
    if not any(units.values()):
        _refuse_other_units(titles)
    return positions


def _names_and_titles(heading: list[str], width: int) -> tuple[list[str], list[str]]:
    """The header's cells, joined with any row of units below them, and the other lines."""
    names: list[str] = []
    titles = []
    for line in heading:
        cells = _cells(line)
        is_list = re.search(r"\S[,;\t]\S", line) and all(len(_words(cell)) < 3 for cell in cells)
        if len(cells) != width:
            titles.append(line)
        elif any(word in AXES for word in _words(line)):
            titles.append(", ".join(names))
            names = cells
        elif names and (is_list or not line.startswith("#")):
            names = [f"{name} {cell}".strip() for name, cell in zip(names, cells, strict=True)]
        elif is_list:
            names = cells
        else:
            titles.append(line)
    return names, titles


def _cells(line: str) -> list[str]:
    """Split by the line's own separator, which in a comment need not be that of the numbers."""
    text = line.lstrip("#%").rpartition(": ")[2].replace('"', "").strip().rstrip(",;")
    if re.search(r"[,;\t]", text):
        return [cell.strip() for cell in re.split(r"[,;]|\t+", text)]
    return BETWEEN_NAMES.split(text)


def _words(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[XYZ])", " ", text).lower()
    text = re.sub(r"(?<![a-z])in(?=[ _]+[(\[]?\w)", "", text)  # "in mm" is not inches
    return re.findall(r"[^\W\d_]+", text)


def _axis_and_unit(name: str) -> tuple[str, float | None]:
    words = [word for word in dict.fromkeys(_words(name)) if word not in AXIS_WORDS]
    axes, rest = [w for w in words if w in AXES], [w for w in words if w not in AXES]
    if len(axes) != 1:
        raise ValueError(f"column '{name}' is not x, y, z or the sensor's number; write {EXAMPLE}")
    if len(rest) > 1 or (rest and rest[0] not in UNITS) or re.search(r"\d", name):
        raise ValueError(f"the unit of column '{name}' is unknown; use m, cm, mm, in or ft")
    return axes[0], UNITS[rest[0]] if rest else None


def _refuse_other_axes(titles: list[str], assumed: list[str]) -> None:
    for title in titles:
        axes = list(dict.fromkeys(word for word in _words(title) if word in AXES))
        if len(axes) > 1 and axes != assumed:
            raise ValueError(
                f"'{title[:60]}' does not match the {len(assumed)} columns; write {EXAMPLE}"
            )


def _refuse_other_units(titles: list[str]) -> None:
    for title in titles:
        # A length, as in "40 mm apart", says nothing of the columns.
        for word in _words(re.sub(r"\d[ -]?[^\W\d_]+", "", title)):
            if UNITS.get(word, 1) != 1:
                raise ValueError(
                    f"'{title[:60]}' mentions {word}, but no column has a unit; write {EXAMPLE}"
                )
