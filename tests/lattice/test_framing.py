# SPDX-License-Identifier: GPL-3.0-or-later
"""Training off frequency, headers, midambles and frames."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho.scenes import QPSK, multipath_link, white_noise
from helpers import db, run_block, tag

BPSK = np.array([1, -1], complex)
QAM16 = np.array([complex(i, q) for i in (-3, -1, 1, 3) for q in (-3, -1, 1, 3)]) / 10**0.5


def wrong(soft, sent, points=QPSK):
    decided = points[np.abs(soft[: len(sent), None] - points).argmin(axis=1)]
    return int(np.sum(np.abs(decided - sent) > 1e-3))


@pytest.mark.parametrize("late", [0, 5])
@pytest.mark.parametrize("offset", [-0.5, -0.3, -0.12, 0.06, 0.09, 0.15, 0.25, 0.5])
def test_a_trained_start_pulls_in_half_a_radian(offset, late):
    for seed in range(5):
        link = multipath_link(600, 20, seed, carrier_offset=offset)
        dfe = ortho.kernel.lattice_dfe_cc(QPSK, training_sequence=link.symbols[:64])
        soft = dfe.process(link.x, [late])[3 + late // 2 :]
        assert wrong(soft[64:], link.symbols[64:590]) == 0
        assert dfe.carrier_offset() == pytest.approx(offset, abs=0.005)


@pytest.mark.parametrize("order", [1, -1])
def test_a_tag_gives_the_carrier_where_the_preamble_is_too_short_to(order):
    link = multipath_link(600, 25, carrier_offset=-0.45, gains=[1j], delays=[0])
    sizes = {"num_taps_forward": 3, "num_taps_feedback": 0, "lookahead": 0}
    block = ortho.lattice_dfe_cc(QPSK, training_sequence=link.symbols[:12], **sizes)
    tags = [tag(0, "corr_est"), tag(0, "freq_est", -0.44)][::order]
    assert wrong(run_block(block, link.x, tags=tags).outputs[0][12:], link.symbols[12:]) == 0


@pytest.mark.parametrize("payload", [QPSK, QAM16, 2 * QPSK])
def test_a_payload_has_its_own_constellation(payload):
    rng = np.random.default_rng(0)
    preamble = rng.choice(BPSK, 64)
    dfe = ortho.kernel.lattice_dfe_cc(
        BPSK, training_sequence=preamble, payload_constellation=payload, header_length=40
    )
    for seed in range(20):
        header, data = rng.choice(BPSK, 40), rng.choice(payload, 400)
        gains = [1, 0.5, 0.2] * np.exp(2j * np.pi * rng.random(3))
        sent = np.concatenate([preamble, header, data, np.zeros(10)])
        x = multipath_link(sent, 30, seed, gains=gains, carrier_offset=0.02).x
        soft, decisions, *_ = (each[3:] for each in dfe.process(x, [0], full=True))
        np.testing.assert_allclose(decisions[64:504], sent[64:504], atol=1e-6)
        assert db((soft - sent[:-3])[200:504]) < -20
        assert dfe.locked()


def test_a_bad_payload_constellation_is_named():
    with pytest.raises(ValueError, match="points of payload_constellation is 1"):
        ortho.kernel.lattice_dfe_cc(QPSK, payload_constellation=[1])


@pytest.mark.parametrize(
    ("lead", "known", "offset"), [(58, 26, 0), (100, 64, 0.02), (300, 64, -0.3)]
)
def test_data_before_a_midamble_decode(lead, known, offset):
    rng = np.random.default_rng(3)
    midamble = rng.choice(QPSK, known)
    sizes = {"num_taps_forward": 6, "num_taps_feedback": 2, "lookahead": 1} if known < 64 else {}
    dfe = ortho.kernel.lattice_dfe_cc(
        QPSK, training_sequence=[*[np.nan] * lead, *midamble], **sizes
    )
    assert dfe.latency() == sizes.get("lookahead", 3) + lead + known
    sent, parts = [], []
    for seed in range(20):
        sent.append(np.concatenate([rng.choice(QPSK, lead), midamble, rng.choice(QPSK, lead)]))
        gains = [1, 0.5, 0.2] * np.exp(2j * np.pi * rng.random(3))
        padded = np.pad(sent[-1], 20)
        parts.append(multipath_link(padded, 22, seed, gains=gains, carrier_offset=offset).x)
    starts = 20 + len(padded) * np.arange(20)
    x = np.concatenate([*parts, 0.01 * white_noise((1, 2 * dfe.latency()))], axis=1)
    soft = dfe.process(x, 2 * starts)[dfe.latency() :]
    before = sum(wrong(soft[at:], s[:lead]) for at, s in zip(starts, sent, strict=True))
    after = sum(
        wrong(soft[at + lead + known :], s[-lead:]) for at, s in zip(starts, sent, strict=True)
    )
    assert max(before, after) <= 0.002 * 20 * lead


def test_frames_that_begin_with_data_keep_the_short_latency():
    frame = [np.nan] * 20 + list(QPSK)
    assert (
        ortho.kernel.lattice_dfe_cc(QPSK, training_sequence=frame, frame_length=24).latency() == 3
    )


@pytest.mark.parametrize("before", [0, 1000])
def test_a_frame_length_below_the_position_takes_effect(before):
    frames = np.random.default_rng(0).choice(QPSK, (10, 100))
    frames[:, :40] = frames[0, :40]
    x = multipath_link(frames.ravel(), 25).x
    dfe = ortho.kernel.lattice_dfe_cc(QPSK, training_sequence=frames[0, :40], frame_length=before)
    dfe.process(x[:, :706], [0])
    dfe.set_frame_length(100)
    state = dfe.process(x[:, 706:], full=True)[3]
    assert list(state == 1) == list(np.arange(350, 997) % 100 < 40)
