# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints one table of every kernel beside its peer. ORTHO_SIMD picks the target."""

import argparse
import os
import warnings
from importlib import import_module

FAMILIES = [
    "beamformer",
    "blind",
    "subband",
    "directions",
    "lattice",
    "bursts",
    "receiver",
    "echo",
    "suppression",
    "qrls",
    "cancel",
    "chain",
    "choosing",
]


def main() -> None:
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=", ".join(FAMILIES))
    chosen = parser.parse_args().families or FAMILIES
    if unknown := set(chosen) - set(FAMILIES):
        parser.error(f"there is no benchmark {unknown.pop()}; choose from {', '.join(FAMILIES)}")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # read when NumPy is imported
    warnings.simplefilter("ignore", RuntimeWarning)  # a signal that is played again draws advice
    from .measure import HEADER

    print(HEADER)
    for family in chosen:
        for row in import_module(f".{family}", __package__).rows():
            print(row, flush=True)


if __name__ == "__main__":
    main()
