# SPDX-License-Identifier: GPL-3.0-or-later
"""Nothing goes that a release had. Each folder here holds the lists of one; 0.1.0 is 7d05bc7."""

from pathlib import Path

import pytest
from gnuradio import ortho
from released import interface, messages


def released(kind):
    files = Path(__file__).parent.glob(f"*/{kind}.txt")
    lines = {line for file in files for line in file.read_text().splitlines()}
    assert lines
    return lines


def name_of(line):
    return line.partition("(")[0]


def arguments_of(line):
    """The names that can come by position, all names, and the names that must be given."""
    words = list(filter(None, line.partition("(")[2].removesuffix(")").split(", ")))
    names = [word.removesuffix("=") for word in words]
    positional = names[: names.index("*")] if "*" in names else names
    return (
        [name for name in positional if name != "**kwargs"],
        set(names) - {"*"},
        {word for word in words if word.isidentifier()},
    )


def serves(new, old):
    """Whether every call that suits the old line suits the new."""
    if new is None or ("(" in new) != ("(" in old):
        return False
    places, names, required = arguments_of(new)
    old_places, old_names, old_required = arguments_of(old)
    return (
        places[: len(old_places)] == old_places and names >= old_names and required <= old_required
    )


@pytest.mark.parametrize("new", ["f(a, b=, *, c=)", "f(a=, b=, c=)", "f(a, b=, d=, *, e=, c=)"])
def test_a_signature_may_grow(new):
    assert serves(new, "f(a, b=, *, c=)")


@pytest.mark.parametrize(
    "new",
    [
        None,
        "f",
        "f(a, b=)",
        "f(a, d=, b=, c=)",
        "f(a, *, b=, c=)",
        "f(a, b, c=)",
        "f(a, b=, *, c=, d)",
    ],
)
def test_a_signature_that_breaks_a_call_is_noticed(new):
    assert not serves(new, "f(a, b=, *, c=)")


def test_python_names_and_arguments_stay():
    today = {name_of(line): line for line in interface.python_names()}
    pairs = [(today.get(name_of(old)), old) for old in sorted(released("python"))]
    assert [f"{old} is now {new}" for new, old in pairs if not serves(new, old)] == []


def test_the_burst_receiver_keeps_the_equalizers_methods():
    receiver = ortho.burst_receiver_cc(**messages.EQUALIZER)
    prefix = "ortho.lattice_dfe_cc."
    names = [name_of(line).removeprefix(prefix) for line in released("python") if prefix in line]
    assert names
    assert [name for name in names if not hasattr(receiver, name)] == []


def test_grc_ids_stay():
    assert released("grc") - set(interface.grc_ids()) == set()


def test_command_flags_stay():
    assert released("command") - set(interface.command_flags()) == set()


@pytest.mark.parametrize("name", sorted({line.split()[0] for line in released("messages")}))
def test_message_keys_stay(name):
    lines = {line for line in released("messages") if line.split()[0] == name}
    commands = [line.split()[2] for line in lines if line.split()[1] == "cmd"]
    assert lines - set(messages.message_keys(name, commands)) == set()
    assert messages.takes_its_own_status(name)
