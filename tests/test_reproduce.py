# SPDX-License-Identifier: GPL-3.0-or-later
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("paper", "figures", "row", "column", "most"),
    [
        ("householder", [6, 7, 8, 9], "NHCLMS", 1, -20),
        ("lattice", [6, 7, 8], "cordic", 3, -30),
        ("qrls", [1, 2, 3, 4], "TA-QR-LS", 1, -22),
        ("mdf", [9, 10], "DFT, M = 16", 2, -30),
    ],
)
def test_quick_mode_writes_every_figure_and_table(command, paper, figures, row, column, most):
    said = command("reproduce", paper, "--quick", "-o", "out")
    expected = {f"{paper}.md", *(f"{paper}-figure-{number}.png" for number in figures)}
    assert {path.name for path in Path("out").iterdir()} == expected
    last = said.rpartition(f"| {row} |")[2].splitlines()[0]
    assert float(last.split("|")[column]) < most
