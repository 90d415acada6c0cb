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


@pytest.mark.parametrize("count", [2, 8])
def test_talkers_in_a_far_room_are_cancelled_on_all_loudspeakers(count):
    result = KINDS[f"{count} loudspeakers, in a room"].run(1)["gr-ortho"]
    assert result.mean > 20
    assert result.mean_loss < -3
