# SPDX-License-Identifier: GPL-3.0-or-later
"""The echo canceller beside speexdsp on public recordings, and as a command."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio import ortho
from gnuradio.ortho import scenes
from helpers import db, figure
from scipy.signal import butter, oaconvolve, resample_poly, sosfilt

from benchmarks import peers

CASES = {
    "single talk": ["m*/farend_simple_talk", "m*/echo_simple_talk"],
    "double talk": ["m*/farend_double_talk", "m*/echo_double_talk", "m*/nearend_double_talk"],
    "delay jump": ["m*/farend_simple_talk", "m*/echo_delay_change"],
    "clock drift": ["d*/9mkQ*_lpb", "d*/9mkQ*_mic"],
    "long delay": ["d*/DMTg*_lpb", "d*/DMTg*_mic"],
    "no echo": ["d*/DLhj*_lpb", "d*/DLhj*_mic"],
}


def both_erles(folder, names):
    clips = [soundfile.read(next(folder.glob(f"{name}.wav")), dtype="int16")[0] for name in names]
    n = min(map(len, clips)) // 128 * 128
    x, echo, near, *_ = [*(clip[:n].astype(float) for clip in clips), np.zeros(n)]
    microphone = np.clip(echo + near, -32768, 32767)
    canceller = ortho.kernel.echo_canceller_ff(4096, 128, 16000)
    ours = canceller.process(*np.pad([x, microphone], ((0, 0), (0, 128))))[0][128:] - near
    # speexdsp high-passes its microphone, so the near end is taken as it comes out of it.
    theirs = peers.speex(x, microphone).astype(float) - peers.speex(0 * x, near)
    return db(echo) - db(ours), db(echo) - db(theirs)


@pytest.mark.long
def test_it_beats_speexdsp(recordings, record_property):
    figures = np.array([both_erles(recordings / "echo", names) for names in CASES.values()])
    record_property("ours, speexdsp", figures.round(1).tolist())
    ours, theirs = figures.T
    assert (ours >= [15.8, 14.9, 13.9, 16.5, 0.1, -0.05]).all()
    np.testing.assert_allclose(theirs, [12.0, 11.2, 6.1, 5.3, 0.2, 0.0], atol=0.5)


@pytest.mark.parametrize("delayless", [False, True])
def test_real_talkers_with_no_echo_come_through_unchanged(recordings, delayless):
    x, near = (
        soundfile.read(path)[0][:56000] for path in sorted(recordings.glob("echo/speech/*.wav"))
    )
    for pair in [(x, near), (near, x)]:
        canceller = ortho.kernel.echo_canceller_ff(4096, 128, 16000, delayless=delayless)
        assert not canceller.process(*pair)[1].any()


def clip_pair(recordings, name):
    """The reference and the microphone, whose rumble is filtered out."""
    heard, played = sorted(recordings.glob(f"echo/*/{name}_*.flac"), key=lambda p: "lpb" in p.name)
    x, d = (soundfile.read(path)[0] for path in (played, heard))
    n = min(len(x), len(d))
    return x[:n], sosfilt(butter(2, 100, "high", fs=16000, output="sos"), d[:n])


@pytest.mark.parametrize("name", ["IA1BG", "6Sl3R", "180", "30"])
def test_double_talk_does_not_spoil_a_converged_filter(recordings, name):
    x, echo = clip_pair(recordings, name)
    half = len(x) // 2
    speech = [soundfile.read(path)[0] for path in sorted(recordings.glob("echo/speech/*.wav"))]
    near = np.resize(np.concatenate(speech), len(x) - half)
    near *= np.std(echo) / np.std(near)
    left = []
    for adapts in (True, False):
        canceller = ortho.kernel.echo_canceller_ff(4096, 128, 16000)
        canceller.process(x[:half], echo[:half])
        canceller.set_adapt(adapts)
        left.append(db(canceller.process(x[half:], echo[half:] + near)[0][128:] - near[:-128]))
    assert left[0] < left[1] + 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "lag"), [("86", 374), ("141", 374), ("288", 374), ("6Sl3R", 468)])
def test_a_late_echo_draws_no_advice(recordings, name, lag):
    canceller = ortho.kernel.echo_canceller_ff(4096, 128, 16000)
    for piece in np.array_split(np.array(clip_pair(recordings, name)), 40, axis=1):
        canceller.process(*piece)
    assert canceller.delay() == pytest.approx(lag, abs=3)


@pytest.mark.long
@pytest.mark.parametrize("lag", [0, 300])
def test_it_leads_speexdsp_late_in_a_long_call(recordings, lag, record_property):
    """A minute of six talkers, in a measured room whose echo outlasts the filter."""
    talkers = [soundfile.read(p)[0] for p in sorted(recordings.glob("echo/msa/*_lpb.flac"))[:6]]
    x = np.round(np.concatenate([1000 * each / np.std(each) for each in talkers]))
    room = resample_poly(soundfile.read(next(recordings.glob("echo/*/rir_clap.wav")))[0], 160, 441)
    echo = np.round(oaconvolve(x, np.pad(room / np.linalg.norm(room), (lag, 0)))[: len(x)])
    cleaned = ortho.kernel.echo_canceller_ff(4096, 128, 16000).process(x, echo)[0]
    half = slice(len(x) // 2, None)
    ours, theirs = (
        db(echo[half]) - db(each[half] * 1.0) for each in (cleaned, peers.speex(x, echo))
    )
    record_property("ours, speexdsp", [round(ours, 1), round(theirs, 1)])
    assert ours > theirs + 1


@pytest.fixture
def call(command):
    """The near end of mic.wav, which is longer than ref.flac and has two channels."""
    far = scenes.synthetic_speech(100000, seed=1)
    near = scenes.synthetic_speech(120001, seed=2) * (np.arange(120001) > 80000)
    echo = np.pad(np.convolve(far, scenes.room_response(500, 80, 5000)), (0, 20000))[: len(near)]
    soundfile.write("ref.flac", far, 16000, "PCM_24")
    soundfile.write("mic.wav", np.column_stack([echo / 2 + near, near - echo / 3]), 16000, "FLOAT")
    soundfile.write("mono.wav", echo / 2, 16000, "FLOAT")
    soundfile.write("nine.wav", np.zeros((100, 9)), 16000)
    soundfile.write("slow.wav", far, 8000)
    return near


def test_the_command_keeps_length_rate_and_alignment(command, call):
    said = command("cancel-echo", "ref.flac", "mic.wav", "-o", "out.wav")
    cleaned, rate = soundfile.read("out.wav")
    assert (cleaned.shape, rate) == ((len(call), 2), 16000)
    assert db(cleaned[80000:].T - call[80000:]) < db(call[80000:]) - 25
    assert figure(said, "delay") == pytest.approx(5000, abs=8)
    assert figure(said, "ERLE") > 1


def test_the_command_takes_a_stereo_reference(command):
    far = np.array([scenes.synthetic_speech(80000, seed=seed) for seed in (1, 2)])
    echo = sum(
        np.convolve(x, scenes.room_response(500, 80, 900, seed))[:80000]
        for seed, x in enumerate(far)
    )
    soundfile.write("stereo.wav", far.T, 16000, "FLOAT")
    soundfile.write("heard.wav", echo, 16000, "FLOAT")
    command("cancel-echo", "stereo.wav", "heard.wav", "-o", "out.wav")
    assert db(soundfile.read("out.wav")[0][48000:]) < db(echo) - 24


@pytest.mark.usefixtures("call")
def test_the_command_warns_of_swapped_inputs_and_refuses_bad_ones(command):
    said = command("cancel-echo", "mono.wav", "ref.flac", "-o", "swapped.wav")
    assert "swapped" in said.partition("warning")[2]
    assert figure(said, "ERLE") >= 0
    for words, message in [
        (["slow.wav", "mono.wav", "-o", "out.wav"], "rates differ"),
        (["nine.wav", "mono.wav", "-o", "out.wav"], "9 channels"),
        (["ref.flac", "mono.wav", "-o", "mono.wav"], "is an input"),
    ]:
        assert message in command("cancel-echo", *words, fails=True)
    assert not Path("out.wav").exists()


@pytest.mark.usefixtures("call")
def test_the_command_reports_each_channel(command):
    echo = soundfile.read("mono.wav")[0]
    echo[9000:9100] = np.nan
    soundfile.write("two.wav", np.column_stack([np.zeros(len(echo)), echo]), 16000, "FLOAT")
    said = command("cancel-echo", "ref.flac", "two.wav", "-o", "out.wav")
    assert "channel 0: delay: no echo was found" in said
    assert figure(said, "channel 1: delay") == pytest.approx(5000, abs=8)
    assert "channel 1: 100 samples were not finite" in said


@pytest.mark.usefixtures("call")
def test_the_command_names_its_option_for_an_early_echo(command):
    soundfile.write("early.wav", soundfile.read("mono.wav")[0][5500:], 16000, "FLOAT")
    said = command("cancel-echo", "ref.flac", "early.wav", "-o", "out.wav")
    assert figure(said, "set --microphone-delay to") >= 500
