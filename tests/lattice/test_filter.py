# SPDX-License-Identifier: GPL-3.0-or-later
"""The lattice filter against a dense least-squares solve."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho import reference, scenes
from gnuradio.ortho.scenes import white_noise
from helpers import db, relative_error, run_block
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, lfilter, sosfilt

ARITHMETICS = ["float", "givens"]


def lattice(real, *arguments, **keywords):
    make = ortho.kernel.lattice_filter_ff if real else ortho.kernel.lattice_filter_cc
    return make(*arguments, **keywords)


def problem(orders, seed, real, n=150, noise=0.1):
    """Coloured inputs that share a source, and a desired signal that they explain."""
    rng = np.random.default_rng(seed)
    x = lfilter([0.7], [1, -0.5], white_noise((len(orders), n), rng, real))
    x += 0.5 * white_noise(n, rng, real)
    taps = white_noise(sum(orders), rng, real) / np.sqrt(sum(orders))
    return x, reference.regressors(x, orders) @ taps + noise * white_noise(n, rng, real), taps


@settings(max_examples=150)
@given(
    orders=st.lists(st.integers(1, 12), min_size=1, max_size=5),
    forgetting=st.sampled_from([0.95, 0.99, 1.0]),
    delta=st.sampled_from([0.001, 0.01, 1.0]),
    real=st.booleans(),
    seed=st.integers(0, 999),
)
def test_both_arithmetics_equal_a_dense_solve_from_the_first_sample(
    orders, forgetting, delta, real, seed
):
    x, d, _ = problem(orders, seed, real)
    expected, taps = reference.dense_least_squares(x, d, orders, forgetting, delta)
    for arithmetic in ARITHMETICS:
        filter_ = lattice(real, orders, forgetting, delta, arithmetic)
        error, estimate = filter_.process(x, d)
        assert np.abs(error - expected).max() < 1e-3
        assert np.abs(error + estimate - d).max() < 1e-5
        assert np.abs(filter_.weights().conj() - taps).max() < 1e-3


@pytest.mark.usefixtures("target")
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("channels", [1, 3, 4, 7, 8, 15, 16, 21])
def test_every_width_on_every_target(channels, real):
    orders = [1 + (3 * c) % 4 for c in range(channels)]
    x, d, _ = problem(orders, channels, real)
    expected = reference.rls(x, d, orders, 0.99, 0.1)
    assert np.abs(lattice(real, orders, 0.99, 0.1).process(x, d)[0] - expected).max() < 1e-3


@pytest.mark.parametrize("orders", [(4,), (10, 5, 5), (1, 4, 3), (2, 2, 2, 5)])
@pytest.mark.parametrize("run", [reference.qr_lattice, reference.rls, reference.qr_rls])
def test_references_equal_the_dense_solve(run, orders):
    x, d, _ = problem(orders, 0, False)
    expected, _ = reference.dense_least_squares(x, d, orders, 0.97, 0.01)
    assert np.abs(run(x, d, orders, 0.97, 0.01) - expected).max() < 1e-9


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_optional_outputs_are_the_posterior_error_and_the_conversion_factor(arithmetic):
    orders = [3, 5]
    x, d, _ = problem(orders, 1, False, n=60)
    block = ortho.lattice_filter_cc(orders, 0.98, 0.1, arithmetic)
    error, _, posterior, conversion = run_block(block, [*x, d], "cccf").outputs
    taps = reference.dense_least_squares(x, d, orders, 0.98, 0.1)[1]
    last = d[-1] - reference.regressors(x, orders)[-1] @ taps
    assert posterior[-1] == pytest.approx(last, abs=1e-5)
    assert relative_error(error * conversion, posterior) < 1e-6
    assert [len(each) for each in block.taps()] == orders


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_freezing_and_thawing_keep_the_exact_solution(arithmetic):
    orders = [16, 7]
    x, d, _ = problem(orders, 2, False, n=3000, noise=0)
    filter_ = lattice(False, orders, arithmetic=arithmetic)
    filter_.process(x[:, :2000], d[:2000])
    for adapt, part in [(False, slice(2000, 2500)), (True, slice(2500, None))]:
        filter_.set_adapt(adapt)
        assert np.abs(filter_.process(x[:, part], d[part])[0]).max() < 1e-4


@pytest.mark.parametrize("first", [1e-6, 1e-2, 0.1, 1])
def test_on_defaults_it_converges_within_twice_its_length_whatever_the_first_sample(first):
    x, _, taps = problem([64], 6, True, n=200)
    x[0, 0] = first
    d = reference.regressors(x, [64]) @ taps
    assert db(lattice(True, 64, 0.999).process(x, d)[0][128:]) < -45


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_a_cut_in_the_stream_does_not_disturb_the_taps(arithmetic):
    x, d, taps = problem([12], 3, True, n=3000, noise=0)
    x[:, 2000:2900] = d[2000:2900] = 0
    filter_ = lattice(True, 12, arithmetic=arithmetic)
    filter_.process(x, d)
    assert relative_error(filter_.taps(), taps) < 1e-4


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize("make", [scenes.ar_scene, scenes.ma_scene])
def test_the_papers_scenes_follow_table_two(make, arithmetic):
    scene = make()
    found = lattice(False, scene.orders, 0.99, 1e-3, arithmetic).process(scene.x, scene.d)[0]
    expected = reference.qr_lattice(scene.x, scene.d, scene.orders, 0.99, 1e-3)
    assert db(found - expected) < -60


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize("jump", [1e-6, 1e6])
def test_it_follows_a_jump_in_level_and_a_new_system(arithmetic, jump):
    filter_ = lattice(False, [8, 8], arithmetic=arithmetic)
    filter_.process(*problem([8, 8], 4, False, n=2000)[:2])
    x, d, _ = problem([8, 8], 5, False, n=6000)
    assert db(filter_.process(jump * x, jump * d)[0][-1000:] / jump) < -19


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "length of orders is 0"),
        (([4, 0],), "orders is 0; it must be from 1 to 4096"),
        (([2.5],), "orders is 2.5; it must be an integer"),
        (([10**9],), "orders is 1000000000"),
        (([4], 1.5), "forgetting is 1.5"),
        (([4000], 0.9), "forgetting is 0.9; it must be at least 0.98"),
        (([4], 0.99, 0), "delta is 0"),
        (([4], 0.99, None, "double"), "arithmetic is 'double'"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        ortho.lattice_filter_cc(*arguments)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_a_band_limited_input_reaches_the_noise_with_small_taps(arithmetic, real):
    x = sosfilt(butter(8, 0.1, output="sos"), white_noise(12000, 1, real))
    x /= np.std(x)
    d = lfilter(white_noise(20, 2, real) / 20**0.5, 1, x) + 1e-3 * white_noise(len(x), 3, real)
    filter_ = lattice(real, [20], arithmetic=arithmetic)
    assert db(filter_.process(x, d)[0][-4000:]) < -58.5
    assert np.abs(filter_.taps()).max() < 20


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_taps_that_a_tone_does_not_excite_stay_at_rest(arithmetic):
    x = np.sin(0.3 * np.arange(20000))
    filter_ = lattice(True, [8], arithmetic=arithmetic)
    filter_.process(x, np.roll(x, 1) + 0.01 * white_noise(len(x), 1, real=True))
    assert np.abs(filter_.taps()).max() < 3
