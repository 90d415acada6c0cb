# SPDX-License-Identifier: GPL-3.0-or-later
"""The kinds of beam that `gr-ortho beamform` offers besides its default."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio import ortho
from gnuradio.ortho import scenes
from gnuradio.ortho.recordings import create_recording, open_recording
from helpers import db

N = 30000
ARRAY = ortho.Array.linear(4, 0.15)
AIM = "--linear 0.15 --azimuth 10"
JAMMER, *NOISE = scenes.white_noise((5, N), 1)
WANTED = np.random.default_rng(2).choice([1, 1j, -1, -1j], N)


def record(jammer, wanted_azimuth=10, wanted=WANTED, **tuning):
    x = ARRAY.steering([wanted_azimuth, -30], 1e9) @ [wanted, jammer] + 0.03 * np.array(NOISE)
    tuning |= {"frequency": 1e9, "sample_rate": 1e6}
    with create_recording("array.sigmf-meta", is_complex=True, channels=4, **tuning) as write:
        write(x)


@pytest.fixture
def beam(command):
    def run(words):
        command("beamform", "array.sigmf-meta", *words.split(), "-o", "beam.sigmf-meta")
        y = open_recording("beam.sigmf-meta").read()[0]
        assert len(y) == N
        return y

    return run


def likeness(y):
    return abs(np.corrcoef(y[N // 2 : -200], WANTED[N // 2 : -200])[0, 1])


@pytest.mark.parametrize(
    "words",
    [
        f"{AIM} --subband --plot beam.png",
        f"{AIM} --subband --fft-size 32 --memory 9999 --norm-limit 0 --learn 0:12000",
        "--blind constant_modulus",
        "--blind constant-modulus --taps 3 --memory 8000",
    ],
)
def test_it_recovers_a_jammed_signal_in_step_with_the_input(beam, words):
    record(10 * JAMMER)
    assert likeness(beam(words)) > 0.99
    assert Path("beam.png").exists() == ("--plot" in words)


@pytest.mark.parametrize("words", [f"{AIM} --subband", "--blind constant_modulus"])
def test_it_starts_again_at_a_retune(beam, words):
    record(10 * JAMMER, retunes={5000: 1.001e9})
    assert likeness(beam(words)) > 0.99


def test_a_fixed_subband_beam_is_delay_and_sum(beam):
    record(10 * JAMMER)
    summed = ARRAY.steering(10, 1e9).conj() @ open_recording("array.sigmf-meta").read() / 4
    assert db(beam(f"{AIM} --subband --fixed") - summed) < db(summed) - 50


def test_power_inversion_takes_a_jammer_down_to_the_noise(beam):
    record(3 * JAMMER, wanted=0 * WANTED)
    assert db(beam("--blind power_inversion")[N // 2 :]) < db(0.03) + 2


def test_max_ratio_adds_up_the_antennas(beam):
    record(0 * JAMMER, wanted=0.03 * WANTED)
    assert likeness(beam("--blind max_ratio")) == pytest.approx(np.sqrt(4 / 5), abs=0.01)


@pytest.mark.parametrize("kind", ["", "--subband"])
def test_the_pointing_tolerance_and_a_signal_under_the_noise(beam, kind):
    record(10 * JAMMER, wanted_azimuth=22)
    assert likeness(beam(f"{AIM} {kind} --pointing-tolerance 15")) > 0.99
    assert likeness(beam(f"{AIM} {kind} --pointing-tolerance 15 --signal-under-noise")) < 0.5


def test_a_lookahead_keeps_a_jammers_start_out(beam):
    record(30 * JAMMER * (np.arange(N) >= 20000))
    start = slice(19900, 20500)
    late, early = (db((beam(f"{AIM} {more}") - WANTED)[start]) for more in ("", "--lookahead 512"))
    assert early < min(late - 10, -10)


def test_a_subband_beam_on_microphones_is_the_kernels(command):
    array = ortho.Array.circular(4, 0.05)
    x = sum(
        scenes.plane_wave(scenes.synthetic_speech(N, seed=azimuth), array, 16000, azimuth)
        for azimuth in (40, 200)
    )
    soundfile.write("room.wav", x.T, 16000, "FLOAT")
    words = "room.wav --circular 0.05 --azimuth 40 --subband --plot beam.png -o beam.wav"
    command("beamform", *words.split())
    expected = ortho.kernel.subband_beamformer_ff(array, 16000, 40).process(x)[512:]
    np.testing.assert_array_equal(soundfile.read("beam.wav")[0][:-512], expected)
    assert "--iq" in command(
        "beamform", "room.wav", "--blind", "max_ratio", "-o", "x.wav", fails=True
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "--blind"),
        ("--blind max_ratio --azimuth 0", "--azimuth is for --subband or"),
        (f"{AIM} --subband --null 40", "not for --subband"),
        (f"{AIM} --fft-size 64", "--fft-size is for --subband,"),
        (f"{AIM} --subband --fft-size 100", "a power of two"),
        ("--pass 0:99 --subband", "needs a geometry"),
        ("--pass 0:99 --pointing-tolerance 2", "not for --pass"),
    ],
)
def test_an_option_that_would_do_nothing_is_refused(command, words, message):
    record(JAMMER)
    said = command("beamform", "array.sigmf-meta", *words.split(), "-o", "out.cf32", fails=True)
    assert message in said
    assert not Path("out.cf32").exists()
