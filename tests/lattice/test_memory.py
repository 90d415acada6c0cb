# SPDX-License-Identifier: GPL-3.0-or-later
"""The memory that the equalizer chooses, and its least squares in blocks."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho import scenes
from gnuradio.ortho.scenes import QPSK, multipath_link
from helpers import db, relative_error


def trained(link, count=100, **settings):
    return ortho.kernel.lattice_dfe_cc(
        QPSK, len(link.x), link.sps, training_sequence=link.symbols[:count], **settings
    )


def memory(dfe):
    return 1 / (1 - dfe.forgetting())


@pytest.mark.parametrize(("antennas", "sps"), [(1, 1), (1, 2), (1, 4), (3, 2)])
def test_on_a_still_channel_it_reaches_the_dense_solution(antennas, sps):
    gains = np.array([1, 0.6, 0.3]) * np.exp(2j * np.arange(3 * antennas).reshape(-1, 3))
    link = multipath_link(20000, 15, gains=gains, sps=sps)
    dfe = trained(link, 300, carrier_bandwidth=0)
    misses = dfe.process(link.x, [0])[3:] - link.symbols[:-3]
    at = np.arange(10000, len(misses))[:, None]
    ages = np.arange(max(10, 5 * sps))
    rows = [each[(at + 4) * sps - 1 - ages] for each in link.x]
    rows = np.hstack([*rows, link.symbols[at - np.arange(1, 11)]])
    best = np.linalg.lstsq(rows, link.symbols[at[:, 0]], rcond=None)[0]
    assert db(misses[10000:]) < db(rows @ best - link.symbols[at[:, 0]]) + 0.15
    taps = np.concatenate([np.ravel(dfe.taps()), dfe.feedback_taps()])
    assert relative_error(rows @ taps, rows @ best) < 0.03
    assert memory(dfe) > 1000


@pytest.mark.parametrize("spread", [1e-5, 1e-4, 4e-4])
def test_on_a_fading_channel_it_is_as_good_as_the_best_given_memory(spread):
    link = multipath_link(20000, 200, gains=[1], delays=[0])
    x = link.x[0] + 0.7 * scenes.watterson(link.x[0], 3, spread / 2, 1)
    x = x + 0.1 * np.std(x) * scenes.white_noise(len(x), 2)
    mse = [
        db(trained(link, 20000, forgetting=each).process(x, [0])[1003:] - link.symbols[1000:-3])
        for each in (None, 0.95, 0.97, 0.99, 0.997, 0.999)
    ]
    assert mse[0] < min(mse[1:]) + 0.3


def test_a_sudden_echo_shortens_a_long_memory_at_once():
    link = multipath_link(12000, 25)
    x = link.x.copy()
    x[:, 20000:] += 0.25j * link.x[:, 19996:-4]
    misses = trained(link).process(x, [0])[3:] - link.symbols[:-3]
    assert db(misses[10400:10800]) < -22


def test_a_given_forgetting_holds_and_none_hands_the_choice_back():
    link = multipath_link(18000)
    dfe, memories, parts = trained(link), [], []
    for index, x in enumerate(np.split(link.x, 3, axis=1)):
        dfe.set_forgetting(0.98 if index == 1 else None)
        parts.append(dfe.process(x, [] if index else [0]))
        memories.append(memory(dfe))
    assert memories[1] == pytest.approx(50)
    assert min(memories[0], memories[2]) > 500
    misses = (np.concatenate(parts)[3:] - link.symbols[:-3])[200:-97]
    assert max(db(each) for each in misses.reshape(-1, 100)) < -17


@pytest.mark.parametrize("arithmetic", ["givens", "cordic", "newton"])
def test_the_other_arithmetics_keep_a_forgetting_of_099(arithmetic):
    link = multipath_link(3000)
    unset, given = (
        trained(link, arithmetic=arithmetic, forgetting=each).process(link.x, [0])
        for each in (None, 0.99)
    )
    np.testing.assert_array_equal(unset, given)


def test_with_forgetting_given_it_is_the_lattice_filter_on_its_decisions():
    link = multipath_link(4000, 25)
    soft = trained(link, forgetting=0.999, carrier_bandwidth=0).process(link.x, [0])
    scene = link.as_filter()
    _, estimate = ortho.kernel.lattice_filter_cc(scene.orders, 0.999).process(scene.x, scene.d)
    assert relative_error(soft[3000:], estimate[3000:]) < 2e-3


def test_the_blocks_do_not_depend_on_the_buffers():
    link = multipath_link(9000, 12)
    link.x[:, 10000:11000] *= 0.05
    link.x[:, 14000] = np.nan
    whole, cut = trained(link), trained(link)
    edges = np.sort(np.random.default_rng(0).integers(1, 18000, 200))
    parts = [cut.process(x, [] if i else [0]) for i, x in enumerate(np.split(link.x, edges, 1))]
    np.testing.assert_array_equal(np.concatenate(parts), whole.process(link.x, [0]))


@pytest.mark.parametrize("sps", range(1, 9))
def test_every_sps_works_on_the_defaults(sps):
    link = multipath_link(3000, 25, delays=(0, 1, 2), sps=sps)
    dfe = trained(link, 200)
    assert db(dfe.process(link.x, [0])[1003:] - link.symbols[1000:-3]) < -21
    assert len(dfe.taps()) == max(10, 5 * sps)


LAYOUTS = [
    {"num_taps_feedback": 0},
    {"num_taps_feedback": 1},
    {"num_taps_feedback": 7, "widely_linear": True},
    {"frame_length": 1000, "burst_length": 5500},
]


@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
def test_runs_of_symbols_are_as_good_as_the_lattice_and_do_not_depend_on_the_buffers(layout):
    sent = np.tile(np.random.default_rng(0).choice(QPSK, 1000), 6)
    link = multipath_link(sent, 20, carrier_offset=0.02)
    whole, cut = trained(link, **layout), trained(link, **layout)
    soft = whole.process(link.x, [0])
    edges = np.sort(np.random.default_rng(1).integers(1, 12000, 1000))
    parts = [cut.process(x, [] if i else [0]) for i, x in enumerate(np.split(link.x, edges, 1))]
    np.testing.assert_array_equal(np.concatenate(parts), soft)
    lattice = trained(link, forgetting=0.999, **layout).process(link.x, [0])
    assert db(soft[3003:5503] - sent[3000:5500]) < db(lattice[3003:5503] - sent[3000:5500]) + 0.1
