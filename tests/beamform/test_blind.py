# SPDX-License-Identifier: GPL-3.0-or-later
"""The blind beamformer: its figures on random scenes, changing scenes, and what it reports."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho.scenes import white_noise
from helpers import db, relative_error, run_block
from scipy.signal import firwin, lfilter

from trials import blind
from trials.blind import fm, gaussian, qpsk, signatures, sinr

Beam = ortho.kernel.blind_beamformer_cc
METHODS = ["power_inversion", "max_ratio", "constant_modulus"]
N = 32768
RING = ortho.Array.circular(5, 0.4 * 0.3 / (2 * np.sin(np.pi / 5)))


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def received(rng, *sources):
    """Each source is (signature, samples). Each antenna adds noise of unit power."""
    x = sum(np.reshape(signature, (len(signature), -1)) * samples for signature, samples in sources)
    return x + white_noise(x.shape, rng)


def interference(*jammers):
    return np.eye(len(jammers[0])) + sum(np.outer(each, np.conj(each)) for each in jammers)


def optimum(wanted, rest):
    return sinr(np.linalg.solve(rest, wanted), wanted, rest)


def measured_sinr(y, sent):
    """With one gain and phase for the whole stretch."""
    part = sent * np.vdot(sent, y) / np.vdot(sent, sent)
    return db(part) - db(y - part)


def scores(kind, count):
    return [blind.KINDS[kind].trial(np.random.default_rng([5, index])) for index in range(count)]


@pytest.mark.parametrize(
    ("kind", "count"), [("jammers", 20), ("unequal receivers", 5), ("unequal receivers, notch", 3)]
)
def test_jammers_end_under_the_noise(kind, count):
    assert max(each["gr-ortho"] for each in scores(kind, count)) < -3


@pytest.mark.filterwarnings("ignore:two steady inputs")
@pytest.mark.parametrize(
    ("kind", "count", "most_loss"),
    [
        ("weak antennas", 20, 0.3),
        ("unequal gains", 20, 0.3),
        ("unequal noise", 20, 0.3),
        ("fading", 5, 0.3),
        ("QPSK under noise", 15, 1.5),
        ("QPSK under FM", 15, 1.5),
    ],
)
def test_every_random_scene_is_near_the_optimum(kind, count, most_loss):
    assert max(each["optimum"] - each["gr-ortho"] for each in scores(kind, count)) < most_loss


def test_power_inversion_is_least_squares_on_its_memory(rng):
    x = received(rng, *((10 * each, gaussian(rng, 4096)) for each in signatures(rng, 4, 2).T))
    beam = Beam(4, memory=4096)
    beam.process(x[:, :512])
    fit = np.linalg.lstsq(x[1:, :512].T, x[0, :512], rcond=None)[0]
    assert relative_error(beam.weights(), np.r_[1, -fit.conj()]) < 1e-3


def test_gnss_keeps_the_sky_under_three_jammers(rng):
    """A satellite is usable if it loses under 10 dB against one antenna with no jammer."""
    square = ortho.Array(0.095 * np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]]))
    jammers = 100 * square.steering([20, 140, 260], 1575.42e6)
    beam = Beam(4)
    beam.process(received(rng, *((each, gaussian(rng)) for each in jammers.T)))
    up = rng.standard_normal((2000, 3))
    up /= np.linalg.norm(up, axis=1, keepdims=True)
    sky = np.exp(2j * np.pi / 0.1903 * up @ square.positions.T)
    rest = interference(*jammers.T)

    def usable(w):
        return np.mean([sinr(w, satellite, rest) > -10 for satellite in sky])

    assert usable(np.eye(4)[0]) == 0
    assert usable(beam.weights()) > max(0.6, usable(np.linalg.inv(rest)[:, 0]) - 0.01)


def test_a_noise_antenna_clears_the_main_one(rng):
    speech = lfilter(firwin(31, 0.2), 1, gaussian(rng)) * (np.arange(N) % 6000 < 4000)
    speech /= np.std(speech)
    x = received(rng, ([5, 0.3j], speech), ([11, 25 * np.exp(2j)], gaussian(rng)))
    assert measured_sinr(x[0], speech) < -6.5
    beam = Beam(2)
    assert measured_sinr(beam.process(x)[2000:], speech[2000:]) > 12
    assert beam.suppression() > 5


def test_taps_leave_a_narrow_signal_unless_it_notches(rng):
    tone = np.exp(0.3j * np.arange(N))
    x = received(rng, ([10, 0], tone), ([30, 40j], gaussian(rng)))
    beam = Beam(2, taps=7)
    y = beam.process(x)
    assert beam.latency() == 3
    assert np.mean(y[-8000:] / tone[-8003:-3]) == pytest.approx(10, abs=0.1)
    beam.set_adapt(False)
    fir = sum(lfilter(taps, 1, row) for taps, row in zip(beam.taps(), x, strict=True))
    assert relative_error(beam.process(x)[6:], fir[6:]) < 1e-5
    assert abs(np.mean(Beam(2, taps=7, notch=True).process(x)[-8000:] / tone[-8000:])) < 1


def test_receivers_a_fraction_of_a_sample_apart_need_taps_and_it_says_so(rng):
    frequencies = np.fft.fftfreq(N)
    spectrum = 100 * np.fft.fft(gaussian(rng)) * (abs(frequencies) < 0.4)
    jammer = np.fft.ifft(spectrum * np.exp(-2j * np.pi * np.outer([0, 0.3], frequencies)))
    x = jammer + white_noise(jammer.shape, rng)
    with pytest.warns(RuntimeWarning, match="raise taps from 1"):
        Beam(2).process(x)
    beam = Beam(2, taps=15)
    beam.process(x)
    beam.set_adapt(False)
    assert db(beam.process(jammer)[100:]) < -3


@pytest.mark.parametrize("method", ["power_inversion", "constant_modulus"])
@pytest.mark.parametrize(
    ("azimuths", "most_loss"),
    [(lambda t: 60 + t / 2400, 1), (lambda t: 60 + 70 * (t // 20000), 0.5)],
    ids=["moving", "hopping"],
)
def test_it_follows_a_jammer(rng, method, azimuths, most_loss):
    """The 500 samples after a hop are left out. The signal must keep its phase throughout."""
    t = np.arange(80000)
    wanted = 3 * (np.eye(5)[0] if method == "power_inversion" else RING.steering(0, 1e9))
    jammer, sent = 100 * RING.steering(azimuths(t), 1e9), qpsk(rng, len(t))
    y = Beam(5, method).process(received(rng, (wanted, sent), (jammer, gaussian(rng, len(t)))))
    best = np.mean([optimum(wanted, interference(each)) for each in jammer.T[::1000]])
    settled = t % 20000 >= 500
    assert measured_sinr(y[settled], sent[settled]) > best - most_loss


def test_a_pulsed_jammer_stays_nulled_between_its_pulses(rng):
    t = np.arange(3 * N)
    pulses = gaussian(rng, len(t)) * (t % 10000 > 9000)
    y = Beam(3).process(received(rng, (100 * signatures(rng, 3, 1), pulses)))
    assert db(y[25000:]) < 3


def test_the_memory_is_long_while_the_scene_is_steady(rng):
    beam = Beam(5)
    beam.process(received(rng, (100 * RING.steering(60, 1e9), gaussian(rng))))
    assert beam.memory_used() >= 8192
    beam.process(received(rng, (100 * RING.steering(60 + np.arange(N) / 1000, 1e9), gaussian(rng))))
    assert beam.memory_used() <= 512


@pytest.mark.parametrize("weak", [0, 1])
@pytest.mark.parametrize("signal", [qpsk, gaussian])
@pytest.mark.filterwarnings("ignore:two steady inputs")
def test_an_antenna_30_db_weaker_does_no_harm(rng, weak, signal):
    wanted, sent = np.roll([0.1j, 3.16], weak), signal(rng)
    x = received(rng, (wanted, sent))
    y = Beam(2, "max_ratio").process(x)
    assert (
        measured_sinr(y[4096:], sent[4096:]) > measured_sinr(x[1 - weak, 4096:], sent[4096:]) - 0.02
    )


@pytest.mark.filterwarnings("ignore:two steady inputs")
@pytest.mark.parametrize("weak_amplitude", [0.5, 1, 2, 10])
def test_two_steady_antennas_do_not_drift_from_equal_noise(rng, weak_amplitude):
    for weak in [0, 1] * 3:
        wanted, beam = np.roll([1j * weak_amplitude, 31.6], weak), Beam(2, "max_ratio")
        beam.process(received(rng, (wanted, gaussian(rng))))
        assert sinr(beam.weights(), wanted, np.eye(2)) > optimum(wanted, np.eye(2)) - 0.3


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_three_antennas_settle_the_noise_under_a_gaussian_signal(rng, scale):
    wanted, gains = np.array([3, 2j, -1.5]), np.array([scale, 1, 0.1])
    beam = Beam(3, "max_ratio")
    beam.process(gains[:, None] * received(rng, (wanted, gaussian(rng))))
    best = optimum(wanted, np.eye(3))
    assert sinr(gains * beam.weights(), wanted, np.eye(3)) > best - 0.1
    assert beam.sinr() == pytest.approx(best, abs=0.5)


def test_max_ratio_keeps_the_phase_when_input_0_fades_out(rng):
    sent, fade = qpsk(rng), np.linspace(1, -1, N)
    y = Beam(2, "max_ratio").process(received(rng, ([5 * fade, np.full(N, 5j)], sent)))
    assert np.abs(np.angle((y / sent).reshape(-1, 1024).mean(axis=1))).max() < 0.1


def test_constant_modulus_leaves_a_carrier_for_a_signal_that_comes_later(rng):
    wanted, jammer = (signatures(rng, 4, 2) * [3, 56]).T
    beam = Beam(4, "constant_modulus")
    beam.process(received(rng, (jammer, np.exp(0.1j * np.arange(N)))))
    beam.process(
        received(rng, (jammer, np.exp(0.1j * np.arange(N, 4 * N))), (wanted, fm(rng, 3 * N)))
    )
    best = optimum(wanted, interference(jammer))
    assert sinr(beam.weights(), wanted, interference(jammer)) > best - 0.3
    assert beam.sinr() == pytest.approx(best, abs=1)


@pytest.mark.filterwarnings("ignore:no signal with a steady")
def test_constant_modulus_holds_its_null_through_an_outage(rng):
    wanted, jammer = (signatures(rng, 3, 2) * [3, 56]).T
    sent = lfilter(
        4 * firwin(33, 0.25), 1, np.kron(qpsk(rng, N // 4), [1, 0, 0, 0])
    )  # shaped pulses
    on = received(rng, (wanted, sent), (jammer, gaussian(rng)))
    beam = Beam(3, "constant_modulus")
    beam.process(on)
    assert beam.locked()
    assert db(beam.process(received(rng, (jammer, gaussian(rng))))) < -3
    assert (beam.locked(), beam.sinr()) == (False, None)
    best = optimum(wanted, interference(jammer)) + db(sent)
    assert measured_sinr(beam.process(on), sent) > best - 1.5
    assert beam.locked()


@pytest.mark.filterwarnings("ignore:the inputs have no signal in common")  # only input 1 keeps it
@pytest.mark.parametrize("dead", [0, np.nan])
@pytest.mark.parametrize("method", METHODS)
def test_it_carries_on_without_input_0(rng, method, dead):
    sent = qpsk(rng, 2 * N)
    jammer = np.array([30, 30j, -30]) * (method != "max_ratio")
    x = received(rng, ([10, 10, 0], sent), (jammer, gaussian(rng, 2 * N)))
    x[0, 10000:] = dead
    beam = Beam(3, method)
    with pytest.warns(RuntimeWarning, match="dead inputs"):
        y = beam.process(x)
    assert beam.dead_inputs() == [0]
    assert measured_sinr(y[-N // 2 :], sent[-N // 2 :]) > 16


@pytest.mark.parametrize(
    ("method", "sources", "words"),
    [
        ("max_ratio", [[0, 0, 0]], "no signal in common"),
        ("max_ratio", [[9, 9, 9, 9], [5, -5, 5j, 0]], "more than one source"),
        ("max_ratio", [[9, 1]], "scale them to be equal"),
        ("constant_modulus", [[9, 9j, 1]], "no signal with a steady envelope"),
    ],
)
def test_it_says_what_it_cannot_do(rng, method, sources, words):
    x = received(rng, *((each, gaussian(rng)) for each in sources))
    beam = Beam(len(x), method)
    with pytest.warns(RuntimeWarning, match=words):
        y = beam.process(x)
    assert words in beam.advice()[0]
    if method == "constant_modulus":
        np.testing.assert_array_equal(y, x[0].astype(np.complex64))


def test_it_says_when_the_jammers_are_too_many(rng):
    first, second = [100, 100j], [100, -50]
    beam = Beam(2)
    beam.process(received(rng, (first, gaussian(rng))))
    with pytest.warns(RuntimeWarning, match="add antennas"):
        beam.process(received(rng, (first, gaussian(rng)), (second, gaussian(rng))))
    beam.process(received(rng, (second, gaussian(rng))))
    assert beam.advice() == []


@pytest.mark.parametrize("method", METHODS)
def test_status_has_the_findings_and_can_command_another(rng, method):
    x = received(rng, ([10, 10j, -5], qpsk(rng, 16384))).astype(np.complex64)
    block = ortho.blind_beamformer_cc(3, method)
    status = run_block(block, x).reports[-1]
    figure = "suppression" if method == "power_inversion" else "sinr"
    expected = 101 / (1 + 100 / 126) if method == "power_inversion" else 225
    assert status[figure] == pytest.approx(10 * np.log10(expected), abs=0.5)
    assert (status["advice"], status.get("locked", True)) == ("", True)
    command = {key: status[key] for key in ["weights", figure, "power", "memory_used"]}
    other = ortho.blind_beamformer_cc(3, method)
    y = run_block(other, x, commands=[command | {"adapt": False}]).outputs[0]
    assert relative_error(y, block.weights().conj() @ x) < 1e-5


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((1,), "num_inputs is 1"),
        ((2, "music"), "method is 'music'"),
        ((2, "max_ratio", 3), "taps is 3; it must be 1 for max_ratio"),
        ((8, "power_inversion", 33), "taps is 33; it must be at most 32 for 8 inputs"),
    ],
)
def test_a_bad_argument_is_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        Beam(*arguments)
