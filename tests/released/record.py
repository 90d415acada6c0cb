# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the lists of a release, into a folder named after its version. Run it on that release:

PYTHONPATH=tests ./dev run python3 -m released.record

Every block and cmd key of the release must first have its entry in messages.py.
"""

from pathlib import Path

from gnuradio import ortho
from released import interface, messages


def main():
    folder = Path(__file__).with_name(ortho.__version__)
    folder.mkdir()  # never over an earlier release's lists
    keys = (messages.message_keys(name, messages.VALUES) for name in messages.ARGUMENTS)
    lists = {
        "python": interface.python_names(),
        "grc": interface.grc_ids(),
        "command": interface.command_flags(),
        "messages": (line for lines in keys for line in lines),
    }
    for name, lines in lists.items():
        (folder / f"{name}.txt").write_text("".join(f"{line}\n" for line in sorted(set(lines))))


if __name__ == "__main__":
    main()
