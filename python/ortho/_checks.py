# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument checks, worded like those of the C++ side."""

import math
from numbers import Real


def require(ok: object, name: str, value: object, allowed: str) -> None:
    if not ok:
        raise ValueError(f"{name} is {value}; it must be {allowed}")


def require_positive(name: str, value: float) -> None:
    require(isinstance(value, Real) and 0 < value < math.inf, name, value, "a number above 0")


def require_count(name: str, value: float, low: int, high: int) -> int:
    """Returns it as an integer, since Companion's variables are often whole floats."""
    ok = isinstance(value, Real) and low <= value <= high and value % 1 == 0
    require(ok, name, value, f"an integer from {low} to {high}")
    return int(value)
