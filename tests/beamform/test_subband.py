# SPDX-License-Identifier: GPL-3.0-or-later
"""The subband beamformer against closed forms, random scenes and recordings."""

import copy

import numpy as np
import pytest
import soundfile
from gnuradio import ortho
from gnuradio.ortho import scenes
from gnuradio.ortho.recordings import open_recording
from helpers import db, figure, run_block, run_example, tag
from scipy.signal import butter, sosfilt

from trials import subband

RING = ortho.Array.circular(5, 0.102)  # neighbours are 0.4 wavelengths apart at 1 GHz
MICROPHONES = ortho.Array.circular(8, 0.1, 343)
N = 1 << 16


def radio_beam(make=ortho.kernel.subband_beamformer_cc, **settings):
    aim = {"array": RING, "sample_rate": 2.4e6, "azimuth": 0, "frequency": 1e9}
    return make(**aim | settings)


def frozen_db(beam, x):
    """The power of x through the present weights."""
    beam = copy.deepcopy(beam)
    beam.set_adapt(False)
    return db(beam.process(x)[2 * beam.latency() :])


def ring_scene(jammer=60, wanted=0, frequency=1e9):
    return scenes.ArrayScene(
        RING, frequency, scenes.Emitter(wanted, 0), [scenes.Emitter(jammer, 35)]
    )


def loss(beam, scene):
    signal, rest = scene.parts(8192, 9)
    return scene.optimum_sinr() - frozen_db(beam, signal) + frozen_db(beam, rest)


@pytest.mark.parametrize("real", [False, True])
def test_the_look_direction_comes_out_as_it_is_at_the_origin(real):
    array = ortho.Array(MICROPHONES.positions + np.array([0.05, 0.02, 0.03]), 343)
    wave = sosfilt(butter(8, 0.7, output="sos"), scenes.white_noise(N, 1, real))
    x = scenes.plane_wave(wave, array, 16000, 70, 25)
    x += 0.01 * scenes.white_noise(x.shape, 2, real)
    make = ortho.kernel.subband_beamformer_ff if real else ortho.kernel.subband_beamformer_cc
    beam = make(array, 16000, 70, elevation=25)
    error = beam.process(x)[beam.latency() :] - wave[: -beam.latency()]
    assert db(error[N // 2 :]) < db(wave) - 28


def test_the_weights_are_the_dense_minimum_variance_solution():
    scene = scenes.ArrayScene(RING, 1e9, scenes.Emitter(0, -40), ring_scene().interferers)
    beam = radio_beam(fft_size=32)
    beam.process(scene.samples(2 * N))
    for frequency, found in zip(beam.frequencies(), beam.weights(), strict=True):
        look = RING.steering(0, frequency)
        w = np.linalg.solve(scene.interference_covariance, look)
        np.testing.assert_allclose(found, w / (look.conj() @ w), atol=2e-3)
    assert len(beam.signal_frequencies()) == 0


def test_the_norm_limit_holds_and_says_when_it_hurts():
    beam = radio_beam(norm_limit=1.2, signal_under_noise=True)
    with pytest.warns(RuntimeWarning, match="raise norm_limit"):
        beam.process(ring_scene(jammer=20).samples(N))
    np.testing.assert_allclose(5 * np.sum(np.abs(beam.weights()) ** 2, axis=1), 1.2, rtol=0.01)


def test_a_signal_in_a_hundredth_of_the_band_is_near_the_optimum(record_property):
    """It is 20 dB over the noise of the whole band, and 2 degrees off."""
    scene = scenes.ArrayScene(RING, 1e9, scenes.Emitter(2, 20), ring_scene().interferers)
    band = np.abs(np.fft.fftfreq(N) - 0.2) < 0.005
    wave = np.fft.ifft(band * scenes.white_noise(N, 3))
    signal = np.outer(RING.steering(2, 1e9), 10 * wave / np.std(wave))
    rest = scene.parts(N)[1]
    beam = radio_beam()
    beam.process(signal + rest)
    sinr = frozen_db(beam, signal) - frozen_db(beam, rest)
    record_property("SINR and optimum", (sinr, scene.optimum_sinr()))
    assert sinr > scene.optimum_sinr() - 1
    assert frozen_db(beam, signal) == pytest.approx(db(signal), abs=0.5)
    assert np.median(beam.signal_frequencies()) == pytest.approx(1e9 + 0.2 * 2.4e6, abs=40e3)


@pytest.mark.long
@pytest.mark.parametrize("kind", subband.KINDS)
def test_trials(kind, record_property):
    ours = subband.KINDS[kind].run(count=16)["gr-ortho"]
    record_property("result", ours)
    assert ours.mean_loss < 3
    assert ours.large_loss_share <= (2 if kind == "strong" else 1) / 16


def test_it_follows_a_jammer_that_takes_a_new_bearing():
    beam = radio_beam()
    beam.process(ring_scene(60).samples(N))
    beam.process(ring_scene(200).samples(N // 4))
    assert loss(beam, ring_scene(200)) < 1


def test_it_recovers_from_a_burst_on_all_sensors():
    beam, scene = radio_beam(), ring_scene()
    for x in scene.samples(N // 4), 1e5 * scenes.white_noise((5, 5000)), scene.samples(N // 2, 1):
        beam.process(x)
    assert loss(beam, scene) < 1


def test_steering_while_frozen_keeps_the_null():
    beam = radio_beam(azimuth=180)
    beam.process(ring_scene().samples(N))
    beam.set_adapt(False)
    beam.set_azimuth(0)
    assert loss(beam, ring_scene()) < 0.5
    weights = beam.weights()
    beam.set_frequency(1e9 + 0.001)
    np.testing.assert_array_equal(beam.weights(), weights)


def test_a_retune_tag_steers_it_and_the_status_shows_the_signal():
    scene = ring_scene(frequency=8e8)
    block = radio_beam(ortho.subband_beamformer_cc)
    run = run_block(block, scene.samples(N // 2), tags=[tag(100, "rx_freq", 8e8)])
    assert np.mean(scene.sinr(block.weights())) > scene.optimum_sinr() - 1
    found = run.reports[-1]["signal_frequencies"]
    assert len(found) > 120
    assert np.abs(found - 8e8).max() <= 1.2e6


@pytest.mark.parametrize("dead", [0, np.nan])
@pytest.mark.filterwarnings("ignore:dead inputs")
def test_it_carries_on_without_a_dead_sensor(dead):
    x = ring_scene().samples(N)
    x[2] = dead
    beam = radio_beam()
    beam.process(x)
    rest = ortho.Array(np.delete(RING.positions, 2, axis=0))
    four = scenes.ArrayScene(rest, 1e9, scenes.Emitter(0, 0), ring_scene().interferers)
    assert beam.dead_inputs() == [2]
    assert np.mean(four.sinr(np.delete(beam.weights(), 2, axis=1))) > four.optimum_sinr() - 0.5


def test_it_says_when_bad_samples_keep_it_from_learning():
    x = ring_scene().samples(N // 2)
    x[0, ::50] = np.nan
    with pytest.warns(RuntimeWarning, match="learns nothing"):
        radio_beam().process(x)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fft_size": 100}, "fft_size is 100; it must be a power of two"),
        ({"frequency": 0}, "frequency is 0; it must be the frequency"),
        ({"memory": 100}, "memory is 100; it must be at least"),
        ({"speed": 343, "fft_size": 64}, "positions are in metres"),
        ({"array": ortho.Array.linear(64, 0.1), "fft_size": 8192}, "at most 4096 for 64 sensors"),
        ({"array": np.zeros((3, 3))}, "a single point"),
    ],
)
def test_a_bad_argument_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        radio_beam(**settings)


@pytest.mark.parametrize("interferer", [0, 3])
def test_a_talker_in_the_open_is_kept_despite_errors(interferer):
    """It is 3 degrees off, and the microphones differ by 0.5 dB."""
    gains = 10 ** (np.random.default_rng(0).normal(0, 0.5, (8, 1)) / 20)
    wanted, other, *noise = scenes.white_noise((10, N // 2), 1, real=True)
    talker = gains * scenes.plane_wave(wanted, MICROPHONES, 16000, 3)
    other = np.diff(other, prepend=0)  # near 0 Hz all directions look alike
    rest = interferer * gains * scenes.plane_wave(other, MICROPHONES, 16000, 90)
    rest += 0.03 * np.array(noise)
    beam = ortho.kernel.subband_beamformer_ff(MICROPHONES, 16000, 0)
    fixed = frozen_db(beam, talker) - frozen_db(beam, rest)
    sinr, level = sir_and_level(beam, talker, rest)
    assert level == pytest.approx(0, abs=1)
    assert sinr > fixed + (15 if interferer else -1)


def high_passed(x):
    return sosfilt(butter(4, 100, "highpass", fs=16000, output="sos"), x)


def sir_and_level(beam, talker, other):
    """Through the last weights. The level is the talker's, over that on one microphone."""
    beam.process(talker + other)
    heard = frozen_db(beam, talker)
    return heard - frozen_db(beam, other), heard - db(talker)


@pytest.mark.parametrize("roll", [2, 4, 6])
def test_a_second_talker_in_a_meeting_room(recordings, roll, record_property):
    talker = high_passed(soundfile.read(next(recordings.glob("array/ami-ring/*.flac")))[0].T)
    other = np.roll(talker, (roll, talker.shape[1] // 2), axis=(0, 1))
    beam = ortho.kernel.subband_beamformer_ff(MICROPHONES, 16000, 246, elevation=20)
    sir, level = sir_and_level(beam, talker, other)
    record_property("SIR and level", (sir, level))
    assert sir >= 6
    assert level >= -4


def test_a_second_talker_on_a_kinect(recordings, record_property):
    files = sorted(recordings.glob("array/btk-kinect/*_c?.wav"))
    talker = high_passed(open_recording(files).read())
    array = ortho.Array([[0, -millimetres / 1000, 0] for millimetres in (-113, 36, 76, 113)])
    speech = soundfile.read(next(recordings.glob("echo/speech/*axb*")))[0]
    other = scenes.plane_wave(np.resize(speech, talker.shape[1]), array, 16e3, -50)
    other *= np.std(talker) / np.std(other)
    sir, level = sir_and_level(ortho.kernel.subband_beamformer_ff(array, 16000, 15), talker, other)
    record_property("SIR and level", (sir, level))
    assert sir >= 15
    assert level >= -4


@pytest.mark.long
def test_the_example(tmp_path):
    assert figure(run_example("crowded_band", cwd=tmp_path), "SINR of the beam") > 20
