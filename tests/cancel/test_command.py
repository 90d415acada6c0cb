# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-ortho cancel."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio import ortho
from gnuradio.ortho import scenes
from gnuradio.ortho.recordings import open_recording
from helpers import db, figure

N = 30_000
END = slice(-5000, -500)
SCENE = scenes.leakage_scene(N, 10, delay=100)


@pytest.fixture
def cancel(command):
    """Saves its arrays, and returns what was said and the output's channels."""

    def run(*words, **arrays):
        for name, samples in arrays.items():
            np.save(name, np.asarray(samples, np.complex64))
        said = command("cancel", *(f"{name}.npy" for name in arrays), "-o", "y.sigmf-meta", *words)
        output = open_recording("y.sigmf-meta")
        return said, output.read(0, output.length)

    return run


def test_two_files_give_what_the_block_does(cancel):
    said, (cleaned,) = cancel(tx=SCENE.reference, rx=SCENE.received)
    twin = ortho.kernel.interference_canceller_cc(32)
    np.testing.assert_array_equal(cleaned, twin.process(SCENE.reference, SCENE.received)[0])
    assert figure(said, "at the end") == pytest.approx(50 - 10.4, abs=0.5)
    assert 84 <= figure(said, "first tap") <= 100


def test_one_file_holds_the_reference_and_the_channels_to_clean(cancel):
    channels = [SCENE.received, SCENE.reference, 2j * SCENE.received]
    said, cleaned = cancel("--reference-channels", 1, array=channels)
    assert "channel 1: cancellation" in said
    assert min(SCENE.sinr(row, END) for row in cleaned / [[1], [2j]]) > 9.5


@pytest.mark.parametrize("more", [(), ("--delay", -105)])
def test_early_interference_is_cancelled_in_its_place(cancel, more):
    late = np.roll(SCENE.reference, 200)
    said, (cleaned,) = cancel("--received-delay", 300, *more, tx=late, rx=SCENE.received)
    assert SCENE.sinr(cleaned, END) > 9.5
    assert -116 <= figure(said, "first tap") <= -100


def test_learning_first_cleans_the_start_and_counts_a_bad_sample_once(cancel):
    received = np.where(np.arange(N) == 9000, np.nan, SCENE.received)
    said, (cleaned,) = cancel("--learn-first", 20_000, tx=SCENE.reference, rx=received)
    assert SCENE.sinr(cleaned, slice(3000)) > 9
    assert "1 samples were not finite" in said


def test_sound_files(command):
    scene = scenes.noisy_speech_scene(N)
    for name, samples in [("noise.wav", scene.reference), ("mic.wav", scene.received)]:
        soundfile.write(name, samples, 16000, "FLOAT")
    command("cancel", "noise.wav", "mic.wav", "--taps", 64, "-o", "clean.wav")
    cleaned, rate = soundfile.read("clean.wav")
    assert rate == 16000
    assert scene.sinr(cleaned, slice(N // 2, None)) > 28


def test_a_short_reference_draws_a_warning(cancel):
    said, (cleaned,) = cancel(tx=SCENE.reference[:20_000], rx=SCENE.received)
    assert "10000 samples stay uncancelled" in said
    assert len(cleaned) == N
    assert db(cleaned[END]) == pytest.approx(50, abs=0.5)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["a.wav"], "no channel left to clean"),
        (["a.wav", "fast.wav"], "sample rates differ"),
        (["a.wav", "iq.npy"], "is real, the other complex"),
        (["a.wav", "a.wav", "--nonlinear-order", 2], "1, 3, 5 or 7"),
        (["a.wav", "a.wav", "--received-delay", -1], "--received-delay is -1"),
        (["a.wav", "a.wav", "--learn-first", -1], "--learn-first is -1"),
        (["a.wav", "a.wav", "--delay", -5], "--delay is -5"),
        (["a.wav", "a.wav", "--reference-channels", 3], "channel"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(command, words, message):
    soundfile.write("a.wav", np.zeros(100), 8000)
    soundfile.write("fast.wav", np.zeros(100), 16000)
    np.save("iq.npy", np.zeros(100, np.complex64))
    assert message in command("cancel", *words, "-o", "y.wav", fails=True)
    assert not Path("y.wav").exists()
