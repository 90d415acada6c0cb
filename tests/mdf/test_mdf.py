# SPDX-License-Identifier: GPL-3.0-or-later
"""The MDF structures against direct convolution and their references."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho import scenes
from gnuradio.ortho.reference import mdf
from gnuradio.ortho.scenes import white_noise
from helpers import db, relative_error
from scipy.signal import lfilter

EXACT = [
    ("dft", True),
    ("dft", False),
    ("dft_ola", True),
    ("dft_ola", False),
    ("dct", True),
    ("dht", True),
]
SIZES = [(1, 1), (5, 2), (7, 3), (64, 16), (20, 32), (100, 37)]


def filter_of(real, *arguments, **keywords):
    make = ortho.kernel.mdf_filter_ff if real else ortho.kernel.mdf_filter_cc
    return make(*arguments, **keywords)


def problem(taps, real, n, noise=0.01):
    x = scenes.autoregressive(n, [-0.9], 1, real)
    path = scenes.room_response(taps, taps / 3, 0, 2, real) if taps > 1 else np.ones(1)
    return x, lfilter(path, 1, x) + noise * white_noise(n, 3, real), path


def aligned(filter_, x, d):
    late = filter_.latency()
    return [each[late:] for each in filter_.process(np.pad(x, (0, late)), np.pad(d, (0, late)))]


@pytest.mark.usefixtures("target")
@pytest.mark.parametrize(("taps", "size"), SIZES)
@pytest.mark.parametrize(("structure", "real"), [*EXACT, ("subband", True), ("subband", False)])
def test_frozen_it_is_a_convolution_in_block_and_delayless_mode(structure, real, taps, size):
    x, d, path = problem(taps, real, 500)
    for keywords in [{}, {"delayless": True}, {"delayless": True, "direct_taps": 1}]:
        filter_ = filter_of(real, taps, size, structure, **keywords)
        filter_.set_taps(path)
        filter_.set_adapt(False)
        assert filter_.latency() == (0 if keywords or structure == "subband" else size)
        assert relative_error(aligned(filter_, x, d)[1], lfilter(path, 1, x)) < 1e-5
        assert relative_error(filter_.taps(), path) < 1e-5


@pytest.mark.parametrize("interval", [0, 1, 3])
@pytest.mark.parametrize(("taps", "size"), SIZES[1:])
@pytest.mark.parametrize(("structure", "real"), EXACT)
def test_unguarded_it_is_the_papers_algorithm(structure, real, taps, size, interval):
    x, d, _ = problem(taps, real, 40 * size)
    error, found = mdf.mdf(x, d, taps, size, structure, 0.4, interval)
    filter_ = filter_of(
        real, taps, size, structure, 0.4, constrain_interval=interval, guarded=False
    )
    assert relative_error(filter_.process(x, d)[0][size:], error[:-size]) < 1e-3
    assert relative_error(filter_.taps(), found) < 1e-3


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(("taps", "size"), SIZES[1:])
def test_unguarded_the_subband_filter_is_the_papers(taps, size, real):
    x, d, _ = problem(taps, real, 40 * size)
    error, found = mdf.subband(x, d, taps, size, 0.2)
    filter_ = filter_of(real, taps, size, "subband", 0.2, guarded=False)
    assert relative_error(filter_.process(x, d)[0], error) < 1e-3
    assert relative_error(filter_.taps(), found) < 1e-3


@pytest.mark.parametrize("level", [1e-4, 1, 1e4])
@pytest.mark.parametrize("structure", ["dft", "dft_ola", "dct", "dht", "subband"])
def test_guarded_it_learns_at_any_level_as_the_paper_does_at_unit_power(structure, level):
    x = white_noise(6400, 1, real=True)
    d = lfilter(scenes.room_response(64, 20, 0, 2), 1, x) + 0.03 * white_noise(6400, 3, real=True)
    if structure == "subband":
        expected = mdf.subband(x, d, 64, 16, 0.3)[0]
    else:
        expected = mdf.mdf(x, d, 64, 16, structure, 0.3)[0]
    error = aligned(filter_of(True, 64, 16, structure, 0.3), level * x, level * d)[0] / level
    assert db(error[:1600]) < db(expected[:1600]) + 1.5
    assert db(error[3200:]) == pytest.approx(db(expected[3200:]), abs=1.5)


@pytest.mark.parametrize("structure", ["dft", "dct", "dht"])
def test_delayless_adapts_as_block_mode_does(structure):
    x, d, _ = problem(100, True, 4000)
    block = aligned(filter_of(True, 100, 32, structure), x, d)[0]
    delayless = filter_of(True, 100, 32, structure, delayless=True, direct_taps=8).process(x, d)[0]
    assert relative_error(delayless, block) < 1e-3


@pytest.mark.parametrize("structure", ["dft", "dft_ola", "dct", "dht"])
def test_an_unconstrained_filter_freezes_into_its_taps(structure):
    x, d, _ = problem(64, True, 3200)
    filter_ = filter_of(True, 64, 16, structure, constrain_interval=0)
    filter_.process(x, d)
    filter_.set_adapt(False)
    assert relative_error(aligned(filter_, x, d)[1][64:], lfilter(filter_.taps(), 1, x)[64:]) < 1e-5


@pytest.mark.parametrize(
    ("structure", "least"),
    [("dft", 118), ("dft_ola", 118), ("dct", 108), ("dht", 111), ("subband", 50)],
)
def test_depth_on_defaults(structure, least, record_property):
    x, d, _ = problem(256, True, 30000, noise=0)
    depth = db(d[-3000:]) - db(aligned(filter_of(True, 256, 32, structure), x, d)[0][-3000:])
    record_property("dB", depth)
    assert depth >= least


@pytest.mark.long
@pytest.mark.parametrize(("taps", "size"), [(16, 16), (32, 64), (64, 32), (2048, 16)])
@pytest.mark.parametrize("structure", ["dft", "dft_ola", "dct", "dht", "subband"])
def test_the_default_step_is_stable_for_any_number_of_partitions(structure, taps, size):
    x, d, _ = problem(taps, True, 100000)
    assert db(aligned(filter_of(True, taps, size, structure), x, d)[0][-5000:]) < db(d) - 20


@pytest.mark.parametrize(("taps", "size"), [(40, 16), (256, 32), (128, 128)])
@pytest.mark.parametrize(("structure", "real"), EXACT)
def test_a_tone_of_any_frequency_is_cancelled_and_stays_so(structure, real, taps, size):
    for frequency in np.random.default_rng(4).uniform(0.1, 3, 20):
        x = np.exp(1j * frequency * np.arange(600 * size))
        x, d = (x.real, x.imag) if real else (x, 1j * x)
        d = d + 1e-3 * white_noise(len(x), 5, real)
        error = filter_of(real, taps, size, structure).process(x, d)[0]
        assert db(error[-300 * size :]) < -50, frequency


def test_divergence_restarts_it_and_is_said_once():
    x, d, _ = problem(16, True, 50000)
    filter_ = filter_of(True, 16, 16, "subband", 1.99)
    with pytest.warns(RuntimeWarning, match="diverged"):
        first = filter_.process(x, d)
    assert np.isfinite([first, filter_.process(x, d)]).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ortho.mdf_filter_cc(64, 16, "dct"), "for complex samples"),
        (lambda: ortho.mdf_filter_ff(10**9, 16), "taps is 1000000000"),
        (lambda: ortho.mdf_filter_ff(64, 0), "block_size is 0"),
        (lambda: ortho.mdf_filter_ff(64, 16, step=2), "step is 2"),
        (lambda: ortho.mdf_filter_ff(64, 16, direct_taps=5), "a divisor of block_size"),
        (lambda: ortho.mdf_filter_ff(64, 16).set_taps([1, 2]), "length of taps is 2"),
        (lambda: ortho.echo_canceller_ff(64, 16, 0), "sample_rate is 0"),
        (lambda: ortho.echo_canceller_ff(64, 16, 8000, delayless=True, suppress=True), "suppress"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
