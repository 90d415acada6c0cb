# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints how the defaults do on random scenes, beside an oracle and the plain alternative."""

import argparse
import os
from importlib import import_module

FAMILIES = [
    "arrays",
    "blind",
    "subband",
    "directions",
    "bursts",
    "acquisition",
    "equalizer",
    "receiver",
    "qrls",
    "echo",
    "cancelling",
    "calibration",
    "suppression",
]


def main() -> None:
    parser = argparse.ArgumentParser(prog="./dev trials", description=__doc__)
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=", ".join(FAMILIES))
    parser.add_argument("--seed", type=int, default=0, help="another one draws other scenes")
    parser.add_argument("--count", type=int, help="scenes of each kind, in place of its own number")
    options = parser.parse_args()
    if unknown := set(options.families) - set(FAMILIES):
        parser.error(f"there is no family {unknown.pop()}; choose from {', '.join(FAMILIES)}")
    if options.seed < 0:
        parser.error(f"--seed is {options.seed}; it must be 0 or more")
    if options.count is not None and options.count < 1:
        parser.error(f"--count is {options.count}; it must be 1 or more")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # read when NumPy is imported
    from .measure import HEADER, rows

    print(HEADER)
    for family in options.families or FAMILIES:
        for name, kind in import_module(f".{family}", __package__).KINDS.items():
            results = kind.run(options.count, options.seed)
            print(*rows(f"{family}: {name}", kind.metric, results), sep="\n", flush=True)


if __name__ == "__main__":
    main()
