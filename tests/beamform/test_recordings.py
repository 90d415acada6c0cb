# SPDX-License-Identifier: GPL-3.0-or-later
"""The beamformers and `gr-ortho beamform` on real and simulated recordings."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
import soundfile
from gnuradio import ortho
from gnuradio.ortho import scenes
from gnuradio.ortho.recordings import create_recording, open_recording
from helpers import db, figure, run_block


@pytest.mark.parametrize(
    ("name", "least"), [("mimo_60_145_try_2", 18.4), ("rx_mimo_data_08_02", 20.8)]
)
def test_two_users_of_an_sdr_array_are_parted(recordings, name, least, record_property):
    path = recordings / f"array/renewlab-2user/{name}.mat"
    x = scipy.io.loadmat(path)[scipy.io.whosmat(path)[0][0]]
    a, b = slice(100, 220), slice(260, 380)
    constraints = ortho.signature_constraints(ortho.signature(x[:, a]), ortho.signature(x[:, b]))
    y = run_block(ortho.lcmv_beamformer_cc(*constraints), x).outputs[0]
    record_property("A over B", db(y[a]) - db(y[b]))
    assert db(y[a]) - db(y[b]) >= least


def test_a_second_talker_is_suppressed_on_a_kinect(recordings, command, record_property):
    talker = open_recording(sorted(recordings.glob("array/btk-kinect/*_c?.wav"))).read()
    positions = [[0, -millimetres / 1000, 0] for millimetres in (-113, 36, 76, 113)]
    speech = soundfile.read(next(recordings.glob("echo/speech/*axb*")))[0]
    other = scenes.plane_wave(np.resize(speech, talker.shape[1]), ortho.Array(positions), 16e3, -50)
    other *= np.std(talker) / np.std(other)
    soundfile.write("mix.wav", (talker + other).T, 16000, "FLOAT")
    np.savetxt("array.txt", positions)

    def sir(*options):
        aim = ["--positions", "array.txt", "--azimuth", 15]
        command("beamform", "mix.wav", *aim, "-o", "beam.wav", *options)
        y = soundfile.read("beam.wav")[0]
        # In each short frame the beam is nearly a fixed filter of the added talker.
        wave = np.pad(np.resize(speech, len(y)), 24)
        shifts = np.lib.stride_tricks.sliding_window_view(wave, 49)
        frames = [slice(start, start + 4096) for start in range(0, len(y), 4096)]
        leak = np.concatenate(
            [shifts[f] @ np.linalg.lstsq(shifts[f], y[f], rcond=None)[0] for f in frames]
        )
        return db(y - leak) - db(leak)

    fixed, adaptive = sir("--fixed"), sir()
    record_property("SIR", (fixed, adaptive))
    assert fixed == pytest.approx(0.7, abs=0.2)
    assert adaptive >= 6.8


@pytest.fixture
def jammed(command):
    """The wanted signal of array.sigmf-meta, which the jammer joins late."""
    array = ortho.Array.linear(4, 0.15)
    wanted, jammer, *noise = scenes.white_noise((6, 20000))
    jammer[:500] = wanted[500:1000] = 0
    x = array.steering([10, -30], 1e9) @ [wanted, 10 * jammer] + 0.01 * np.array(noise)
    with create_recording("array.sigmf-meta", is_complex=True, channels=4, frequency=1e9) as write:
        write(x)
    for index, sensor in enumerate(x):
        sensor.astype(np.complex64).tofile(f"{index}.cf32")
    return wanted


@pytest.mark.parametrize(
    "words",
    [
        "array.sigmf-meta --linear 0.15 --azimuth 10 --plot beam.png",
        "array.sigmf-meta --linear 0.15 --azimuth -10 --counterclockwise",
        "array.sigmf-meta --linear 0.15 --azimuth 10 --norm-limit 0 --learn 500:1000",
        "array.sigmf-meta --linear 0.15 --azimuth 10 --sample-rate 1e6 --taps 3 --plot beam.png",
        "1.cf32 0.cf32 2.cf32 3.cf32 --channel-order 1,0,2,3 --frequency 1e9 --linear .15 --az 10",
        "0.cf32 1.cf32 2.cf32 3.cf32 --pass 0:500 --reject 500:1000",
    ],
)
def test_the_command_recovers_the_wanted_signal(command, jammed, words):
    command("beamform", *words.split(), "-o", "beam.sigmf-meta")
    y = open_recording("beam.sigmf-meta").read()[0]
    assert len(y) == len(jammed)
    assert abs(np.corrcoef(y[5000:-100], jammed[5000:-100])[0, 1]) > 0.99


@pytest.mark.usefixtures("jammed")
@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("array.sigmf-meta -o out.cf32", "say how to steer"),
        ("0.cf32 --pass 0:9 -o out.cf32", "1 channel"),
        ("0.cf32 1.cf32 --linear 0.15 --azimuth 0 -o out.cf32", "--frequency"),
        ("array.sigmf-meta --linear 0.15 --azimuth 5 --null 5 -o out.cf32", "clash"),
        ("array.sigmf-meta --pass 0:99999 -o out.cf32", "within the 20000 samples"),
        ("array.sigmf-meta --pass 0:9 -o array.sigmf-data", "is an input"),
        ("array.sigmf-meta --pass 0:9 -o out.mp3", "suffix"),
        ("absent.wav --pass 0:9 -o out.cf32", "no such file"),
    ],
)
def test_the_command_refuses_in_one_line_and_writes_nothing(command, words, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in command("beamform", *words.split(), fails=True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.fixture
def retuned(command):
    """The wanted signal of array.sigmf-meta, which moves from 1 GHz to 600 MHz halfway."""
    array = ortho.Array.linear(4, 0.15)
    wanted, jammer, *noise = scenes.white_noise((6, 20000))
    halves = np.hsplit(np.array([wanted, 5 * jammer]), 2)
    x = np.hstack(
        [array.steering([40, -20], f) @ s for f, s in zip([1e9, 6e8], halves, strict=True)]
    )
    x += 0.01 * np.array(noise)
    x[0, 100] = np.nan
    tuning = {"frequency": 1e9, "retunes": {10000: 6e8}, "sample_rate": 1e6}
    with create_recording("array.sigmf-meta", is_complex=True, channels=4, **tuning) as write:
        write(x)
    return wanted


@pytest.mark.parametrize("more", [[], ["--taps", 3]])
def test_the_command_follows_a_retune(command, retuned, more):
    words = ["array.sigmf-meta", "--linear", 0.15, "--azimuth", 40, "-o", "beam.sigmf-meta", *more]
    assert "1 samples were not finite" in command("beamform", *words)
    beam = open_recording("beam.sigmf-meta")
    assert (beam.length, beam.frequency, beam.retunes) == (20000, 1e9, {10000: 6e8})
    error = beam.read()[0] - retuned
    assert max(db(error[3000:9990]), db(error[13000:-10])) < -15

    command("beamform", *words, "--frequency", 1e9)
    beam = open_recording("beam.sigmf-meta")
    assert not beam.retunes
    assert db(beam.read(13000)[0] - retuned[13000:]) > -10


@pytest.mark.usefixtures("retuned")
def test_signatures_across_a_retune_draw_a_warning(command):
    said = command("beamform", "array.sigmf-meta", "--pass", "0:999", "-o", "beam.cf32")
    assert "retuned at sample 10000" in said


def test_stereo_files_are_sensors_with_iq(command, jammed):
    names = [f"{index}.wav" for index in range(4)]
    for name, sensor in zip(names, open_recording("array.sigmf-meta").read(), strict=True):
        soundfile.write(name, np.column_stack([sensor.real, sensor.imag]), 48000, "FLOAT")
    words = [*names, "--linear", 0.15, "--azimuth", 10, "--frequency", 1e9, "-o", "beam.wav"]
    assert "--iq" in command("beamform", *words, fails=True)
    assert not Path("beam.wav").exists()
    command("beamform", *words, "--iq")
    y = open_recording("beam.wav", iq=True).read()[0]
    assert abs(np.corrcoef(y[5000:], jammed[5000:])[0, 1]) > 0.99


def test_a_span_that_no_one_signature_explains_draws_a_warning(command, jammed):
    speech = scenes.synthetic_speech(16000, seed=1)
    delayed = scenes.plane_wave(speech, ortho.Array.linear(4, 0.08), 16e3, 30)
    soundfile.write("delayed.wav", delayed.T, 16000, "FLOAT")
    soundfile.write("scaled.wav", np.outer(speech, [1, 0.5, -0.3]), 16000, "FLOAT")
    said = command("beamform", "delayed.wav", "--pass", ":", "-o", "beam.wav")
    assert "cannot hold delays" in said
    assert "--positions" in said
    assert "warning" not in command("beamform", "scaled.wav", "--pass", ":", "-o", "beam.wav")
    words = ["--pass", "0:500", "-o", "beam.cf32"]
    assert "warning" not in command("beamform", "array.sigmf-meta", *words)
    np.save("two.npy", scenes.white_noise((2, len(jammed))))
    assert "several sources" in command("beamform", "two.npy", *words)


def test_the_demo_nulls_its_jammers_and_draws_them(command):
    said = command("demo", "beamformer")
    assert figure(said, "SINR after") > figure(said, "SINR at the optimum") - 1
    assert Path("gr-ortho-demo/beamformer.png").read_bytes().startswith(b"\x89PNG")
