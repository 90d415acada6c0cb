# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst detector, and what burst_receiver_cc adds to the equalizer."""

import gc
import weakref
from pathlib import Path

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho._ortho import bursts
from gnuradio.ortho.scenes import QPSK, multipath_link, white_noise
from helpers import db, figure, run_block, run_example, tag

from trials import bursts as trials

BPSK = trials.BPSK
PREAMBLE, OTHER = np.random.default_rng(11).choice(QPSK, (2, 64))
PERIOD = 500


def packets(training=PREAMBLE, count=4, payload=QPSK, snr_db=25, **channel):
    """The samples, and the symbols of each burst. Burst k begins at symbol 100 + k PERIOD."""
    known = np.pad(training, (0, 350 - len(training)))
    sent = np.where(known == 0, np.random.default_rng(5).choice(payload, (count, 350)), known)
    channel = {"gains": [1, 0.4j], "delays": [0, 1]} | channel
    stream = np.pad(np.pad(sent, ((0, 0), (100, 50))).ravel(), (0, 200))
    return multipath_link(stream, snr_db, **channel).x, sent


def found_in(x, training=PREAMBLE, points=QPSK, **settings):
    detector = bursts.detector(points, training, len(x), **settings)
    return np.array(detector.process(np.pad(x, ((0, 0), (0, detector.max_delay())))))


def worst(run, sent, skip=64):
    starts = [at for at, key, _ in run.tags if key == "corr_est"]
    pairs = zip(starts, sent, strict=True)
    return max(db((run.outputs[0][at : at + len(s)] - s)[skip:]) for at, s in pairs)


@pytest.mark.parametrize("offset", [-0.5, -0.27, 0, 0.15, 0.5])
def test_it_measures_the_start_and_the_carrier_and_the_burst_decodes(offset):
    x, sent = packets(carrier_offset=offset)
    starts, offsets, _ = found_in(x).T
    np.testing.assert_array_equal(starts, 2 * (100 + PERIOD * np.arange(4)))
    np.testing.assert_allclose(offsets, offset, atol=0.002)
    assert worst(run_block(ortho.burst_receiver_cc(QPSK, PREAMBLE), x), sent) < -19


def test_the_share_is_that_of_a_dense_least_squares_fit():
    x, _ = packets(count=1, snr_db=3, gains=[[1], [0.5j], [-1]], delays=[0], carrier_offset=0.2)
    x = x + np.array([[1], [1], [1j]]) * white_noise(x.shape[1], 1)
    ((start, _, share),) = found_in(x)
    window = x[:, int(start) :: 2][:, :64].T
    wanted = PREAMBLE[:, None] * np.exp(1j * np.outer(np.arange(64), np.linspace(0.18, 0.22, 81)))
    assert share == pytest.approx(1 - np.linalg.lstsq(window, wanted, None)[1].min() / 64, abs=2e-3)


@pytest.mark.parametrize("length", [16, 17, 41, 64])
def test_every_simd_target_and_any_buffering_find_the_same(length):
    x, _ = packets(PREAMBLE[:length], gains=[[1, 0.3], [0.2, 0.5j]], carrier_offset=-0.4)
    expected, usual = found_in(x, PREAMBLE[:length]), ortho.simd.target()
    assert len(expected) == 4
    detector = bursts.detector(QPSK, PREAMBLE[:length], 2)
    pieces = np.array_split(x, 613, axis=1)
    np.testing.assert_array_equal([b for each in pieces for b in detector.process(each)], expected)
    try:
        for target in ortho.simd.targets():
            ortho.simd.set_target(target)
            np.testing.assert_allclose(found_in(x, PREAMBLE[:length]), expected, atol=1e-4)
    finally:
        ortho.simd.set_target(usual)


@pytest.mark.parametrize(("antennas", "level_db"), [(2, 10), (4, 10), (3, 12)])
def test_bursts_under_an_interferer(antennas, level_db):
    signature = np.exp(1j * np.arange(antennas))[:, None]
    x, sent = packets(gains=signature * [1, 0.3], count=8)
    x = x + 10 ** (level_db / 20) * np.std(x[:, 200:900]) * signature**-1 * white_noise(x.shape[1])
    assert worst(run_block(ortho.burst_receiver_cc(QPSK, PREAMBLE, antennas), x), sent) < -13


def test_the_starts_are_exact_under_an_interferer_40_db_stronger():
    x, _ = packets(gains=[[1, 0.3], [1j, 0.3], [-1, 0.3j]])
    x = x + 100 * np.std(x[:, 200:900]) * white_noise(x.shape[1], 3)
    np.testing.assert_array_equal(found_in(x)[:, 0], 200 + 2 * PERIOD * np.arange(4))


@pytest.mark.long
@pytest.mark.parametrize("kind", trials.KINDS)
def test_it_decodes_the_bursts_that_an_equalizer_told_the_start_does(kind, record_property):
    results = trials.KINDS[kind].run(20)
    record_property("result", results)
    assert results["gr-ortho"].mean >= max(results["told the start"].mean - 0.051, 0.7)


def test_the_taps_take_in_both_of_two_equal_paths():
    x, sent = packets(gains=[0.95, 1j], delays=[0, 5])
    np.testing.assert_array_equal(found_in(x)[:, 0] % (2 * PERIOD), 200)
    assert worst(run_block(ortho.burst_receiver_cc(QPSK, PREAMBLE), x), sent) < -17
    x, _ = packets(gains=[1, 0.95j], delays=[0, 5])
    cursors = found_in(x, num_taps_forward=16, lookahead=4)[:, 0] % (2 * PERIOD) / 2 - 100
    assert all(cursor - 3 <= 0 and cursor + 4 >= 5 for cursor in cursors)


@pytest.mark.parametrize("sps", [2, 4])
def test_a_path_between_two_samples_keeps_one_of_them_from_frame_to_frame(sps):
    x, _ = packets(count=20, snr_db=15, gains=[1], delays=[-0.5 / sps], sps=sps, rolloff=0.35)
    assert list(np.diff(found_in(x, sps=sps)[:, 0])) == 19 * [sps * PERIOD]


def test_a_sync_word_after_a_dotting_pattern_sets_the_start():
    training = np.concatenate([np.tile(BPSK, 48), np.random.default_rng(3).choice(BPSK, 32)])
    x, _ = packets(training, payload=BPSK)
    np.testing.assert_array_equal(found_in(x, training, BPSK)[:, 0], 200 + 1000 * np.arange(4))


def test_a_real_modems_repeating_preamble_gives_one_start(recordings):
    from scipy.signal import resample_poly

    folder = recordings / "equalizer/m110a"
    audio = np.fromfile(folder / "tx_2400S.pcm", "<i2")
    x = resample_poly(audio * np.exp(-2j * np.pi * 1800 / 48000 * np.arange(len(audio))), 1, 10)
    known = ortho.recordings.read_table(folder / "known_symbols.txt")[:, :2] @ [1, 1j]
    ((start, offset, _),) = found_in(x[None], known, np.exp(2j * np.pi * np.arange(8) / 8))
    matches = np.abs(np.correlate(x[: 2880 + 400], np.kron(known[:1440], [1, 0])))
    assert abs(start - matches.argmax()) <= 1
    assert abs(offset) < 0.002


def test_a_bpsk_header_with_a_qpsk_payload():
    rng = np.random.default_rng(4)
    preamble, header = rng.choice(BPSK, 64), rng.choice(BPSK, 40)
    x, sent = packets(np.concatenate([preamble, header]), count=40, snr_db=20)
    receiver = ortho.burst_receiver_cc(
        BPSK, preamble, payload_constellation=QPSK, header_length=40, burst_length=350
    )
    assert worst(run_block(receiver, x), sent) < -15


def test_the_data_before_a_midamble_decode():
    training = np.concatenate([np.zeros(120), PREAMBLE])
    x, sent = packets(training, carrier_offset=0.2)
    receiver = ortho.burst_receiver_cc(QPSK, training)
    run = run_block(receiver, x)
    assert run.tags[0][0] == 100 + receiver.latency()
    assert worst(run, sent, skip=0) < -17


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30])
def test_a_bad_sample_between_bursts_or_in_a_preamble_loses_none(bad):
    x, sent = packets()
    x[0, [950, 2230]] = bad
    receiver = ortho.burst_receiver_cc(QPSK, PREAMBLE)
    run = run_block(receiver, x)
    assert worst(run, sent) < -15
    assert np.isfinite(run.outputs[0]).all()
    assert receiver.bad_samples() == 2


def test_tones_silence_and_identical_inputs_start_nothing():
    tone = np.exp(0.1j * np.arange(4000))
    x = np.concatenate([np.zeros(500), 3e4 * tone, np.zeros(500), np.ones(2000), 1e-4 * tone])
    assert len(found_in(np.array([x, x]))) == 0


def test_false_starts_are_as_rare_as_the_threshold_says():
    """At one place and frequency, noise passes with a chance of (1 - share)^(symbols - 1)."""
    detector = bursts.detector(QPSK, PREAMBLE, threshold=0.18)
    places, bins = 400000, 64 / (2 * np.pi)
    assert 1 < len(detector.process(white_noise(places, 2))) / (places * bins * 0.82**63) < 5
    assert trials.false_starts(QPSK, 32, 200000) == trials.false_starts(BPSK, 64, 200000) == 0


@pytest.mark.parametrize("sps", [1, 2, 3, 8])
def test_the_block_gives_every_symbol_to_the_end_whatever_the_buffers(sps):
    x, sent = packets(count=2, sps=sps, gains=[[1, 0.4j], [0.5, 0]])
    x = x[:, : (100 + PERIOD + 350 + 66 + 1) * sps]
    runs = [
        run_block(
            ortho.burst_receiver_cc(QPSK, PREAMBLE, 2, sps, report_interval=250),
            x,
            tags=[tag(701, "mine", 1)],
            buffer=buffer,
        )
        for buffer in (None, 1, 37)
    ]
    assert len(runs[0].outputs[0]) == x.shape[1] // sps
    assert worst(runs[0], sent) < -18
    assert (701 // sps + 66, "mine", 1) in runs[0].tags
    assert [report["offset"] for report in runs[0].reports][:3] == [250, 500, 750]
    for run in runs[1:]:
        np.testing.assert_array_equal(run.outputs[0], runs[0].outputs[0])
        assert sorted(run.tags) == sorted(runs[0].tags)


def test_a_start_tag_from_upstream_trains_it_too():
    x, sent = packets(count=1)
    receiver = ortho.burst_receiver_cc(QPSK, PREAMBLE, threshold=1 - 1e-9)
    assert worst(run_block(receiver, x, tags=[tag(200, "corr_est", 1.0)]), sent) < -19


@pytest.mark.parametrize("by_message", [False, True])
def test_a_new_training_sequence_reaches_the_detector(by_message):
    (old, _), (new, sent) = packets(PREAMBLE), packets(OTHER[:40])
    receiver = ortho.burst_receiver_cc(QPSK, PREAMBLE)
    commands = [{"training_sequence": OTHER[:40], "threshold": 0.55}] * by_message
    if not by_message:
        receiver.set_training_sequence(OTHER[:40])
        receiver.set_threshold(0.55)
    run = run_block(receiver, np.hstack([old, new]), commands=commands)
    assert run.tags[0][0] == old.shape[1] // 2 + 100 + 66
    assert worst(run, sent, skip=40) < -17
    assert (receiver.latency(), receiver.threshold()) == (66, 0.55)


def test_bad_settings_are_named_and_change_nothing():
    receiver = ortho.burst_receiver_cc(QPSK, PREAMBLE)
    usual = receiver.threshold()
    with pytest.raises(ValueError, match="length is 15; it must be at least 16 known"):
        receiver.set_training_sequence(OTHER[:15])
    with pytest.raises(ValueError, match="threshold is 1; it must be above 0"):
        receiver.set_threshold(1)
    x, sent = packets()
    commands = [{"training_sequence": OTHER[:15], "threshold": 0.9}, {"threshold": 2.0}]
    assert worst(run_block(receiver, x, commands=commands), sent) < -19
    assert receiver.threshold() == usual


def test_receivers_that_have_run_leave_no_shared_memory():
    def segments():
        lines = Path("/proc/self/maps").read_text().splitlines()
        return sum(
            "SYSV" in line or "gnuradio-" in line.partition("/dev/shm/")[2] for line in lines
        )

    x, _ = packets(count=1)
    gc.collect()
    before = segments()
    for _ in range(50):
        receiver = ortho.burst_receiver_cc(QPSK, PREAMBLE)
        assert len(run_block(receiver, x).tags) == 1
    last = weakref.ref(receiver)
    del receiver
    gc.collect()
    assert last() is None
    assert segments() <= before


@pytest.mark.long
def test_the_example_finds_its_buried_bursts(tmp_path):
    said = run_example("buried_bursts", cwd=tmp_path)
    assert "4 of 4, at [300, 1000, 2100, 2700]" in said
    assert figure(said, "symbol error rate") <= 0.002
