# SPDX-License-Identifier: GPL-3.0-or-later
"""The first scenes of the linear echo canceller's trials, held to their figures."""

import pytest

from trials.echo import KINDS

pytestmark = pytest.mark.long


@pytest.mark.parametrize(("kind", "least"), [("white", 27), ("band-limited", 22)])
def test_a_steady_wanted_signal_is_spared(kind, least):
    assert KINDS[f"full duplex, {kind}"].run(1)["gr-ortho"].worst_tenth > least


def test_through_double_talk_it_stays_as_good_as_frozen():
    assert KINDS["double talk"].run(4)["gr-ortho"].mean_loss < 1
