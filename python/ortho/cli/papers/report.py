# SPDX-License-Identifier: GPL-3.0-or-later
"""Where an experiment's results go."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from ..files import picture


def decibels(power: ArrayLike) -> np.ndarray:
    return 10 * np.log10(np.maximum(power, 1e-30))


@dataclass
class Report:
    folder: Path
    paper: str
    quick: bool
    text: str = ""

    def seeds(self, count: int, label: str) -> Iterable[int]:
        """One for each run, under a progress bar."""
        runs = range(2 if self.quick else count)
        return tqdm(runs, f"{self.paper}, {label}", disable=None, leave=False)

    def figure(self, name: str, size: tuple[float, float] = (10, 4)) -> AbstractContextManager[Any]:
        return picture(self.folder / f"{self.paper}-{name}.png", size)

    def table(
        self, title: str, columns: Sequence[object], rows: Mapping[str, Any], digits: int = 1
    ) -> None:
        lines = [["", *map(str, columns)], ["---"] * (len(columns) + 1)]
        lines += [[name, *(f"{each:.{digits}f}" for each in row)] for name, row in rows.items()]
        self.text += (
            f"{title}\n\n" + "".join(f"| {' | '.join(cells)} |\n" for cells in lines) + "\n"
        )
