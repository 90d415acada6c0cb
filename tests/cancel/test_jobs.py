# SPDX-License-Identifier: GPL-3.0-or-later
"""Full duplex, passive radar and noise: the first trials, public recordings and the examples."""

import re

import numpy as np
import pytest
import soundfile
from gnuradio import ortho
from gnuradio.ortho import scenes
from helpers import db, figure, run_example
from scipy.io import loadmat
from scipy.signal import filtfilt, iirnotch

from benchmarks import cancel as benchmark
from trials import cancelling


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "count", "loss"),
    [("steady", 3, 0.5), ("jump", 6, 2), ("small jump", 4, 2), ("delay", 3, 1), ("drift", 1, 1)],
)
def test_leakage_beside_its_oracle(kind, count, loss, record_property):
    ours = cancelling.KINDS[kind].run(count)["gr-ortho"]
    record_property("result", ours)
    assert ours.worst_tenth_loss < loss


@pytest.mark.long
@pytest.mark.parametrize("broadcast", ["fm", "ofdm"])
def test_radar_loses_its_clutter_and_keeps_a_target_at_20_hz(broadcast):
    floor, gain = cancelling.radar(broadcast, np.random.default_rng(0))["gr-ortho"]
    assert floor < 0.2
    assert abs(gain) < 0.2


def test_speech_under_coloured_noise(recordings, record_property):
    for file in sorted(recordings.glob("echo/speech/*.wav")):
        scene = scenes.noisy_speech_scene(speech=soundfile.read(file)[0])
        canceller = ortho.kernel.interference_canceller_ff(64)
        cleaned = canceller.process(scene.reference, scene.received)[0]
        snr = scene.sinr(cleaned, slice(len(cleaned) // 2, None))
        record_property(file.name, snr)
        assert snr > 35


@pytest.mark.parametrize(("order", "least"), [(1, 37.8), (5, 45)])
def test_a_full_duplex_testbed(order, least, recordings, record_property):
    data = loadmat(recordings / "interference/fdnn/fdTestbedData20MHz10dBm.mat")
    sent, received = data["txSamples"].ravel(), data["analogResidual"].ravel()
    canceller = ortho.kernel.interference_canceller_cc(24, nonlinear_order=order)
    cleaned = canceller.process(sent, received)[0]
    cancellation = 10 * np.log10(np.var(received[-2048:])) - db(cleaned[-2048:])
    record_property("cancellation", cancellation)
    assert cancellation > least
    assert canceller.cancellation() == pytest.approx(cancellation, abs=0.7)


@pytest.mark.parametrize("taps", [2, 16, 100])
@pytest.mark.parametrize("phase", [0, 2])
def test_hum_in_an_ecg(taps, phase, recordings, record_property):
    ecg = np.loadtxt(recordings / "interference/fir1-ecg/ecg50hz.dat")
    ecg -= ecg.mean()
    truth, half = filtfilt(*iirnotch(50, 30, fs=1000), ecg), slice(len(ecg) // 2, None)
    mains = np.sin(2 * np.pi * 50 / 1000 * np.arange(len(ecg)) + phase)
    cleaned = ortho.kernel.interference_canceller_ff(taps).process(mains, ecg)[0]
    snr = db(truth[half]) - db((cleaned - truth)[half])
    record_property("SNR", snr)
    assert snr > 21


@pytest.mark.long
def test_the_full_duplex_example(tmp_path):
    said = run_example("full_duplex", cwd=tmp_path)
    assert figure(said, "before") == pytest.approx(50, abs=0.2)
    assert figure(said, "nonlinear_order 1") < 3
    assert figure(said, "nonlinear_order 7") > 19
    assert figure(said, "after") < 1


@pytest.mark.long
def test_the_radar_example_finds_its_aircraft(tmp_path):
    said = run_example("passive_radar", cwd=tmp_path)
    peaks = np.array(re.findall(r"at ([\d.]+) km, (\S+) Hz", said), float)
    np.testing.assert_allclose(peaks[:, 0], np.array([20, 55, 95]) * 0.1249, atol=0.13)
    np.testing.assert_allclose(peaks[:, 1], [25, -110, 180], atol=5)
    assert (tmp_path / "passive-radar.png").stat().st_size > 10_000


@pytest.mark.parametrize("peer", [benchmark.numpy_canceller, benchmark.numpy_toeplitz_canceller])
def test_the_benchmarks_peers_do_the_job(peer):
    scene = scenes.leakage_scene(50_000, 10)
    x, d = scene.reference.astype(np.complex64), scene.received.astype(np.complex64)
    assert scene.sinr(peer(x, d, 32, 2240), slice(40_000, 45_000)) > 5
