# SPDX-License-Identifier: GPL-3.0-or-later
"""Run flowgraphs on simulated signals, print how they did, and draw them."""

import argparse
from importlib import import_module
from pathlib import Path

from .files import picture

FAMILIES = ["beamformer", "equalizer", "echo", "identification"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "families", nargs="*", metavar="FAMILY", help=f"any of {', '.join(FAMILIES)}; default: all"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("gr-ortho-demo"),
        metavar="FOLDER",
        help="for the pictures (default: %(default)s)",
    )


def run(options: argparse.Namespace) -> None:
    for family in options.families:
        if family not in FAMILIES:
            raise ValueError(f"there is no demo '{family}'; choose from {', '.join(FAMILIES)}")
    options.output.mkdir(parents=True, exist_ok=True)
    for family in options.families or FAMILIES:
        path = options.output / f"{family}.png"
        with picture(path) as figure:
            title, results = import_module(f".demos.{family}", __package__).run(figure)
        print(title)
        for label, value in (results | {"picture": path}).items():
            print(f"  {label:<28}{value}")
