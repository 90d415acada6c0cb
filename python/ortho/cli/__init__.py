# SPDX-License-Identifier: GPL-3.0-or-later
"""The ``gr-ortho`` command."""

import argparse
import signal
import sys
import warnings
from collections.abc import Sequence

from .. import __version__
from . import (
    beamform,
    cancel,
    cancel_echo,
    demo,
    directions,
    doctor,
    equalize,
    info,
    reproduce,
    wordlength,
)

COMMANDS = [
    demo,
    beamform,
    directions,
    equalize,
    wordlength,
    cancel,
    cancel_echo,
    reproduce,
    info,
    doctor,
]
MAX_INTEGER = 10**15  # above any count of samples, and far from overflowing a kernel's argument


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="gr-ortho", description="Adaptive filters for GNU Radio.")
    parser.add_argument("--version", action="version", version=f"gr-ortho {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for module in COMMANDS:
        about = module.__doc__ or ""
        name = module.__name__.rpartition(".")[2].replace("_", "-")
        command = commands.add_parser(name, help=about.splitlines()[0], description=about)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    options = parser.parse_args(arguments)

    # As an exception, a request to end lets half-written outputs be removed.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _refuse_huge_integers(options)
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.simplefilter("default", RuntimeWarning)
            warnings.showwarning = _show_warning
            return options.run(options) or 0
    except (ValueError, OSError) as error:
        print(f"gr-ortho: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("gr-ortho: interrupted", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)


def _refuse_huge_integers(options: argparse.Namespace) -> None:
    for name, given in vars(options).items():
        for value in given if isinstance(given, list) else [given]:
            if isinstance(value, int) and abs(value) > MAX_INTEGER:
                raise ValueError(f"--{name.replace('_', '-')} is {value}, which is out of range")


def _show_warning(message: object, *_where: object, **_more: object) -> None:
    # The canceller's advice names its own argument.
    message = str(message).replace("set microphone_delay", "set --microphone-delay")
    print(f"gr-ortho: warning: {message}", file=sys.stderr)
