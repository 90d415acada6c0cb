# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the papers' experiments on the shipped kernels, and write their tables and pictures."""

import argparse
import warnings
from importlib import import_module
from pathlib import Path

from .._atomic import atomic_path
from .papers.report import Report

PAPERS = ["householder", "lattice", "qrls", "mdf"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("papers", nargs="*", metavar="PAPER", help=f"any of {', '.join(PAPERS)}; default: all")
    add("--quick", action="store_true", help="average over only a few runs")
    add("-o", "--output", type=Path, default=Path("gr-ortho-papers"), metavar="FOLDER")


def run(options: argparse.Namespace) -> None:
    for paper in options.papers:
        if paper not in PAPERS:
            raise ValueError(f"there is no paper '{paper}'; choose from {', '.join(PAPERS)}")
    options.output.mkdir(parents=True, exist_ok=True)
    for paper in options.papers or PAPERS:
        report = Report(options.output, paper, options.quick)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # short words saturate on purpose
            import_module(f".papers.{paper}", __package__).run(report)
        with atomic_path(options.output / f"{paper}.md") as path:
            path.write_text(report.text)
        print(report.text)
    print(f"tables and pictures: {options.output}")
