# SPDX-License-Identifier: GPL-3.0-or-later
"""The equalizer behind preamble detectors, on recordings, and as a command."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
from gnuradio import blocks, digital, gr, ortho
from gnuradio.ortho.cli import symbols
from gnuradio.ortho.recordings import open_recording
from gnuradio.ortho.scenes import QPSK, multipath_link, white_noise
from helpers import db, figure, run_block, run_example, source_of

PREAMBLE = np.random.default_rng(1).choice(QPSK, 64)


def bursts(gains, count=3, gap=701):
    """The samples, and each burst's symbols."""
    parts, sent = [], []
    for seed in range(count):
        sent.append(np.concatenate([PREAMBLE, np.random.default_rng(seed + 5).choice(QPSK, 400)]))
        turned = np.array(gains) * np.exp(1j * seed * np.arange(1, 4))
        link = multipath_link(np.pad(sent[-1], 8), 25, seed, gains=turned, carrier_offset=0.01)
        parts += [0.02 * white_noise((len(gains), gap), seed), link.x]
    return np.concatenate([*parts, parts[0]], axis=1), sent


def worst_burst(soft, starts, sent):
    assert len(starts) == len(sent)
    return max(db((soft[at : at + 464] - s)[64:]) for at, s in zip(starts, sent, strict=True))


@pytest.mark.parametrize("level", [1e-4, 3e4])
@pytest.mark.parametrize("gains", [[[1, 0.6, 0.3]], [[0.01, 0, 0], [1, 0.5, 0.2], [0.5, -0.3, 0]]])
def test_the_burst_receiver_finds_each_burst_once(gains, level):
    x, sent = bursts(gains)
    receiver = ortho.burst_receiver_cc(QPSK, PREAMBLE, len(gains), report_interval=100)
    run = run_block(receiver, level * x)
    assert {key for _, key, _ in run.tags} == {"corr_est"}
    assert worst_burst(run.outputs[0], [at for at, _, _ in run.tags], sent) < -19
    assert abs(run.tags[0][0] - receiver.latency() - (701 + 16) / 2) <= 1
    assert any(report["locked"] for report in run.reports)
    assert not receiver.locked()


def scene(points, length, seed, count=6, payload=300, **channel):
    """The samples, the preamble, and the symbols at which the bursts start."""
    rng = np.random.default_rng(seed)
    preamble = rng.choice(points, length)
    sent = rng.choice(points, (count, 200 + length + payload))
    sent[:, :200], sent[:, 200 : 200 + length] = 0, preamble
    link = multipath_link(np.pad(sent.ravel(), (0, 300)), 25, seed, **channel)
    return link.x, preamble, 200 + sent.shape[1] * np.arange(count)


def equalize(command, x, training, *words, name="qpsk", fails=False):
    np.save("in.npy", x)
    np.savetxt("training.txt", np.column_stack([training.real, training.imag]))
    named = ["--constellation", name, "--training", "training.txt"]
    return command("equalize", "in.npy", *named, "-o", "out.cf32", *words, fails=fails)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "length", "layout"),
    [
        ("bpsk", 32, {"gains": [1, 0.2], "delays": [0, 1], "payload": 30000}),
        ("bpsk", 64, {"gains": [1, 0.2], "delays": [0, 1], "payload": 30000}),
        ("bpsk", 64, {"gains": [1, 0.9j, 0.8], "delays": [0, 1, 2]}),
        ("qpsk", 32, {"gains": [1, 0.9j, -0.8], "delays": [0, 1, 2]}),
        ("qpsk", 24, {"gains": [1, 0.9j], "delays": [0, 1]}),
        ("qpsk", 64, {"gains": [1, 0.3], "delays": [0, 1], "carrier_offset": 0.08}),
        ("qpsk", 64, {"gains": [1, 0.3], "delays": [0, 1], "carrier_offset": -0.08}),
    ],
)
def test_block_and_command_find_every_burst_and_no_other(command, name, length, layout):
    points = symbols.CONSTELLATIONS[name]
    for seed in range(3):
        x, preamble, starts = scene(points, length, seed, **layout)
        assert figure(equalize(command, x, preamble, name=name), "training starts") == len(starts)
    receiver = ortho.burst_receiver_cc(points, preamble)
    found = [at - receiver.latency() for at, _, _ in run_block(receiver, x).tags]
    np.testing.assert_allclose(found, starts, atol=2)


def test_a_lower_threshold_finds_bursts_under_an_interferer(command):
    x, preamble, starts = scene(QPSK, 64, 0, gains=[1], delays=[0])
    x = x + 1.5 * np.std(x) * white_noise(x.shape[1], 9)
    assert "--threshold from 0.7" in equalize(command, x, preamble, "--threshold", 0.7, fails=True)
    assert "threshold is 1.5" in equalize(command, x, preamble, "--threshold", 1.5, fails=True)
    assert "no --start" in equalize(command, x, QPSK, "--threshold", 0.2, "--start", 0, fails=True)
    assert not Path("out.cf32").exists()
    said = equalize(command, x, preamble, "--threshold", 0.21)
    assert figure(said, "training starts") == len(starts)


@pytest.mark.parametrize("sps", [1, 4, 8])
def test_the_burst_receiver_trains_on_its_own_tag_at_any_rate(sps):
    sent = np.concatenate([PREAMBLE, np.random.default_rng(2).choice(QPSK, 400)])
    link = multipath_link(np.pad(sent, 200), 25, gains=[1, 0.5j], delays=[0, 1], sps=sps)
    receiver = ortho.burst_receiver_cc(QPSK, PREAMBLE, 1, sps, training_start_tag="sync")
    run = run_block(receiver, link.x)
    assert [key for _, key, _ in run.tags] == ["sync"]
    assert worst_burst(run.outputs[0], [run.tags[0][0]], [sent]) < -19
    assert len(receiver.taps()) == max(10, 5 * sps)


@pytest.mark.parametrize(
    ("data", "known"),
    [("qpsk", "bpsk"), ("16qam", "bpsk"), ("64qam", "qpsk"), ("256qam", "16qam")],
)
def test_a_preamble_of_another_alphabet_leaves_the_constellation(data, known):
    training = np.random.default_rng(0).permutation(np.resize(symbols.CONSTELLATIONS[known], 64))
    np.testing.assert_allclose(symbols.constellation(data, training), symbols.CONSTELLATIONS[data])


@pytest.mark.parametrize(
    ("name", "change", "notice"),
    [
        ("16qam", 10**0.5, "scaled by 3.162, to fit"),
        ("qpsk", np.exp(0.25j * np.pi), "turned by 45 degrees"),
        ("bpsk", 2, "scaled by 2, to fit"),
    ],
)
def test_a_constellation_follows_training_that_proves_it(name, change, notice, capsys):
    points = change * symbols.CONSTELLATIONS[name]
    training = np.random.default_rng(0).choice(points, 64)
    np.testing.assert_allclose(symbols.constellation(name, training), points)
    assert notice in capsys.readouterr().out


@pytest.mark.parametrize("level", [0, 1])
def test_the_command_warns_when_it_did_not_lock(command, level):
    said = equalize(command, level * white_noise((1, 20000), 0), PREAMBLE, "--start", 0)
    assert figure(said, "locked") < 10
    assert "mostly not locked" in said


def test_it_takes_corr_ests_tags_as_they_come():
    x, sent = bursts([[1, 0.4, 0.2]])
    template = multipath_link(PREAMBLE, 200, gains=[1], delays=[0]).x[0]
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    correlator = digital.corr_est_cc(template, 2, 1, 0.25, digital.THRESHOLD_ABSOLUTE)
    dfe = ortho.lattice_dfe_cc(QPSK, training_sequence=PREAMBLE)
    flowgraph.connect(source_of(x[0]), correlator, dfe, sink)
    flowgraph.run()
    tags = [(t.offset, float(str(t.value))) for t in sink.tags() if str(t.key) == "corr_est"]
    starts = [at for at, size in tags if all(size >= s for t, s in tags if abs(t - at) < 64)]
    assert worst_burst(np.array(sink.data()), starts, sent) < -19


def test_radio_over_fibre_with_an_iq_image(recordings, record_property):
    path = recordings / "equalizer/mmwave-arof/10km_16QAM_28_3.mat"
    received, sent = scipy.io.loadmat(path)["dataToSave"].T
    dfe = ortho.kernel.lattice_dfe_cc(
        np.unique(sent), 1, 1, 21, 4, 10, sent[:500], forgetting=0.999, widely_linear=True
    )
    misses = dfe.process(received, [0])[510:] - sent[500:-10]
    record_property("MSE", db(misses))
    assert db(misses) <= -20.5


def test_stanag_4285(recordings, tmp_path, record_property):
    folder = recordings / "equalizer/artemis-stanag4285"
    said = run_example(
        "stanag_4285", folder / "stanag_4285.wav", *folder.glob("f*.txt"), cwd=tmp_path
    )
    record_property("said", said)
    assert figure(said, "frames") >= 90
    assert figure(said, "data symbols") <= -24.3


@pytest.mark.long
def test_error_rate_lies_between_the_bound_and_gnu_radios(tmp_path):
    said = run_example("fading_error_rate", "--bursts", "30", cwd=tmp_path)
    ours, theirs, bound = map(float, said.partition("at  9:")[2].split()[:3])
    assert bound < ours < theirs / 3


def test_the_command_finds_and_equalizes_bursts(command):
    x, sent = bursts([[1, 0.6, 0.3], [0.5, 0.2, 0]])
    np.save("bursts.npy", x)
    np.savetxt("training.csv", np.column_stack([PREAMBLE.real, PREAMBLE.imag]), delimiter=",")
    words = [
        "bursts.npy",
        "--constellation",
        "qpsk",
        "--training",
        "training.csv",
        "-o",
        "out.cf32",
    ]
    said = command("equalize", *words, "--burst-length", 464, "--plot", "out.png")
    soft = open_recording("out.cf32").read()[0]
    assert len(soft) == x.shape[1] // 2
    assert worst_burst(soft, [(717 + 1661 * k) // 2 for k in range(3)], sent) < -20
    assert figure(said, "MSE on decisions") < -20
    assert figure(said, "locked") > 90
    assert "warning" not in said
    assert Path("out.png").stat().st_size > 10000
    assert "check --sps" in command("equalize", *words, "--sps", 3, fails=True)
    assert "outside" in command("equalize", *words, "--start", 10**6, fails=True)


def test_the_demo_converges_sooner_than_gnu_radios_equalizer(command, record_property):
    said = command("demo", "equalizer")
    record_property("said", said)
    assert figure(said, "MSE at symbol 100") < -19.4
    assert figure(said, "NLMS there") == pytest.approx(-9.1, abs=0.5)
