# SPDX-License-Identifier: GPL-3.0-or-later
"""Check the installation, and name the cause and the cure of each fault."""

import argparse


def add_arguments(_parser: argparse.ArgumentParser) -> None:
    """It has none."""


def run(_options: argparse.Namespace) -> int:
    from gr_ortho_launcher import doctor

    return doctor()
