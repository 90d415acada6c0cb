# SPDX-License-Identifier: GPL-3.0-or-later
"""The equalizer's blind start, its lock flag, and its recovery."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho.scenes import QPSK, multipath_link, white_noise

BPSK = np.array([1, -1], complex)
PSK8 = np.exp(0.25j * np.pi * np.arange(8))
PAM4 = np.array([-3, -1, 1, 3], complex)
QAM16 = (PAM4[:, None] + 1j * PAM4).ravel()
APSK16 = np.concatenate([QPSK, 2.7 * np.exp(1j * np.pi * (np.arange(12) + 0.5) / 6)])
CLOSED = {"gains": [1, 0.7j, -0.4], "delays": [0, 1, 2], "rolloff": 0.35}
FLAT = {"gains": [np.exp(0.7j)], "delays": [0], "rolloff": 0.35}


def errors(soft, sent, points):
    decided = points[np.abs(soft[:, None] - points).argmin(axis=1)]
    return np.abs(decided - sent[: len(soft)]) > 1e-3


def blind_errors(soft, sent, points, first):
    """The error rate from a symbol on, for the best one rotation and no shift at all."""
    turns = np.exp(0.25j * np.pi * np.arange(8))
    return min(errors(soft * turn, sent, points)[first:].mean() for turn in turns)


def watched(dfe, x, starts=(), step=32):
    """The symbols, in line with those sent, and the lock flag after each."""
    parts, flags = [], []
    for at in range(0, x.shape[1], 2 * step):
        parts.append(dfe.process(x[:, at : at + 2 * step], () if at else starts))
        flags += [dfe.locked()] * len(parts[-1])
    return np.concatenate(parts)[dfe.latency() :], np.array(flags)[dfe.latency() :]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("points", "snr", "offset"),
    [(BPSK, 15, 0.5), (QPSK, 20, -0.5), (PSK8, 25, 0.35), (QAM16, 28, 0.2), (PAM4, 25, -0.1)],
)
def test_it_starts_blind_through_a_closed_eye(points, snr, offset, seed):
    link = multipath_link(4000, snr, seed, constellation=points, carrier_offset=offset, **CLOSED)
    dfe = ortho.kernel.lattice_dfe_cc(points)
    soft, locked = watched(dfe, link.x)
    assert blind_errors(soft, link.symbols, points, 1500) <= 1e-3
    assert locked[1500:].all()
    assert dfe.carrier_offset() == pytest.approx(offset, abs=2e-3)


def test_bpsk_through_real_echoes_does_not_settle_for_a_right_phase():
    rng = np.random.default_rng(0)
    for _ in range(30):
        echoes = rng.uniform([0.6, 0.3], [0.8, 0.5]) * rng.choice([-1, 1], 2)
        link = multipath_link(1500, 15, rng, constellation=BPSK, **CLOSED | {"gains": [1, *echoes]})
        soft = ortho.kernel.lattice_dfe_cc(BPSK).process(link.x)[3:]
        on_any_path = (blind_errors(soft[late:], link.symbols, BPSK, 1000) for late in range(3))
        assert min(on_any_path) < 0.01


@pytest.mark.parametrize(
    "points", [APSK16, np.array([0, 1], complex), np.exp(2j * np.pi * np.arange(3) / 3)]
)
def test_other_constellations_start_blind_too(points):
    link = multipath_link(4000, 28, constellation=points, carrier_offset=0.05, **FLAT)
    soft = ortho.kernel.lattice_dfe_cc(points).process(link.x)[3:]
    turns = np.exp(2j * np.pi * np.arange(12) / 12)
    assert min(errors(soft * turn, link.symbols, points)[2500:].mean() for turn in turns) == 0


@pytest.mark.parametrize(("antennas", "sps"), [(1, 1), (1, 3), (1, 8), (2, 4), (8, 2)])
def test_every_size_starts_blind(antennas, sps):
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random((antennas, 3)))
    link = multipath_link(3000, 25, gains=phases * [1, 0.6, 0.3], delays=[0, 1, 2], sps=sps)
    dfe = ortho.kernel.lattice_dfe_cc(QPSK, antennas, sps, 5 * sps)
    assert blind_errors(dfe.process(link.x)[3:], link.symbols, QPSK, 1500) == 0


def test_a_dead_first_antenna_and_a_strong_interferer_do_not_stop_it():
    link = multipath_link(3000, 25, gains=[[0], [1], [1j]], delays=[0])
    x = link.x + 5 * np.array([[0], [1], [-0.8]]) * white_noise(6000, 5)
    x[0] = 0
    soft = ortho.kernel.lattice_dfe_cc(QPSK, 3).process(x)[3:]
    assert blind_errors(soft, link.symbols, QPSK, 1500) == 0


@pytest.mark.filterwarnings("ignore:cannot lock")
@pytest.mark.parametrize("before", [0, 777, 30001])
def test_a_clean_signal_is_locked_within_150_symbols_of_its_start(before):
    link = multipath_link(600, 15, carrier_offset=0.3, **FLAT)
    x = np.concatenate([0.1 * white_noise((1, 2 * before), 3), link.x], axis=1)
    soft, locked = watched(ortho.kernel.lattice_dfe_cc(QPSK), x, step=16)
    assert not locked[:before].any()
    assert locked[before + 150 :].all()
    assert blind_errors(soft[before:], link.symbols, QPSK, 150) == 0


@pytest.mark.parametrize(("points", "snr", "limit"), [(QPSK, 3, 0.19), (BPSK, 1, 0.075)])
def test_a_noisy_link_that_works_is_locked(points, snr, limit):
    """The ideal error rates are 0.151 and 0.056."""
    rng = np.random.default_rng(4)
    sent = rng.choice(points, 20000)
    x = sent * np.exp(0.2j * np.arange(20000)) + 10 ** (-snr / 20) * white_noise(20000, rng)
    dfe = ortho.kernel.lattice_dfe_cc(points, sps=1, num_taps_forward=5)
    soft, locked = watched(dfe, x[None])
    assert locked[2000:].mean() > 0.95
    assert blind_errors(soft, sent, points, 2000) < limit


@pytest.mark.parametrize("offset", [0.02, 0.05, 0.1, 0.2, -0.3])
def test_blind_8psk_off_frequency_is_right_whenever_it_is_locked(offset):
    link = multipath_link(3000, 22, constellation=PSK8, carrier_offset=offset, **FLAT)
    soft, locked = watched(ortho.kernel.lattice_dfe_cc(PSK8), link.x)
    assert locked[300:].all()
    assert blind_errors(soft, link.symbols, PSK8, locked.argmax() + 32) == 0


@pytest.mark.parametrize("offset", [0.36, -0.41, 0.45, -0.5])
@pytest.mark.parametrize("channel", [FLAT, CLOSED])
def test_8psk_takes_the_right_one_of_two_carriers_that_fit_alike(channel, offset):
    link = multipath_link(2500, 22, constellation=PSK8, carrier_offset=offset, **channel)
    dfe = ortho.kernel.lattice_dfe_cc(PSK8)
    assert blind_errors(dfe.process(link.x)[3:], link.symbols, PSK8, 1500) <= 0.005
    assert dfe.carrier_offset() == pytest.approx(offset, abs=2e-3)


def test_8psk_returns_to_its_trained_carrier_where_the_band_has_no_edges():
    link = multipath_link(4000, 22, constellation=PSK8, carrier_offset=0.47, sps=1, **FLAT)
    x = link.x.copy()
    x[:, 1500:2000] = 0.1 * white_noise(500, 1)
    dfe = ortho.kernel.lattice_dfe_cc(PSK8, sps=1, training_sequence=link.symbols[:100])
    soft = dfe.process(x, [0], carrier_offsets=[0.47])[3:]
    assert not errors(soft, link.symbols, PSK8)[3000:].any()


@pytest.mark.parametrize(
    ("points", "snr", "offset", "sps"),
    [
        (QPSK, 20, np.pi / 2, 2),
        (QPSK, 4, -1.4, 2),
        (QPSK, 20, 1.8, 4),
        (QAM16, 28, -1.5, 2),
        (PSK8, 16, np.pi / 4, 2),
        (BPSK, 10, 3.0, 2),
    ],
)
def test_a_carrier_that_turns_each_point_onto_the_next_is_not_locked(points, snr, offset, sps):
    link = multipath_link(9000, snr, constellation=points, carrier_offset=offset, sps=sps, **FLAT)
    dfe = ortho.kernel.lattice_dfe_cc(points, sps=sps, num_taps_forward=5 * sps)
    with pytest.warns(RuntimeWarning, match="cannot lock.*carrier"):
        _, locked = watched(dfe, link.x)
    assert not locked[0 if snr >= 10 else 600 :].any()


def test_a_running_loop_does_not_lock_on_such_a_carrier_after_a_gap():
    first, second = (multipath_link(2000, 20, carrier_offset=f, **FLAT) for f in (0, np.pi / 2))
    x = np.hstack([first.x, 0.05 * white_noise((1, 1000)), second.x])
    _, locked = watched(ortho.kernel.lattice_dfe_cc(QPSK), x)
    assert locked[1900]
    assert not locked[2200:].any()


@pytest.mark.parametrize("points", [BPSK, QPSK, QAM16])
def test_symbols_that_come_twice_from_too_small_an_sps_are_not_locked(points):
    link = multipath_link(4500, 28, constellation=points, sps=4, **FLAT)
    with pytest.warns(RuntimeWarning, match="cannot lock.*sps"):
        _, locked = watched(ortho.kernel.lattice_dfe_cc(points), link.x)
    assert not locked[600:].any()


def test_data_that_are_mostly_zeros_keep_their_lock():
    rng = np.random.default_rng(2)
    sent = np.concatenate([rng.choice(BPSK, 150), rng.choice(BPSK, 2000, p=[0.85, 0.15])])
    _, locked = watched(ortho.kernel.lattice_dfe_cc(BPSK), multipath_link(sent, 15, **FLAT).x)
    assert locked[150:].all()


def unusable(kind):
    n = 24000
    if kind == "noise":
        return white_noise((1, n), 1)
    if kind == "tone":
        return np.exp(0.1j * np.arange(n)) + 0.05 * white_noise((1, n), 1)
    if kind == "far carrier":
        return multipath_link(n // 2, 25, carrier_offset=0.75, **FLAT).x
    return multipath_link(n // 2, 25, constellation=PSK8, **FLAT).x


@pytest.mark.parametrize("points", [QPSK, QAM16])
@pytest.mark.parametrize("kind", ["noise", "tone", "far carrier", "other constellation"])
def test_what_it_cannot_decode_is_never_locked_and_it_says_so(kind, points):
    with pytest.warns(RuntimeWarning, match="cannot lock.*constellation"):
        _, locked = watched(ortho.kernel.lattice_dfe_cc(points), unusable(kind))
    assert not locked.any()


@pytest.mark.parametrize("trained", [True, False])
@pytest.mark.parametrize(("points", "snr"), [(QPSK, 20), (QAM16, 28)])
@pytest.mark.parametrize("fault", ["outage", "silence", "fade", "constant", "alternating"])
def test_it_recovers_in_step_and_in_phase(fault, points, snr, trained):
    sent = np.random.default_rng(1).choice(points, 8000)
    end = 3000 if fault in ("outage", "silence") else 4000
    if fault in ("constant", "alternating"):
        sent[2000:end] = np.resize(
            [points[0], -points[0] if fault == "alternating" else points[0]], 2000
        )
    x = multipath_link(sent, 200, carrier_offset=0.03, **CLOSED).x
    noise = np.std(x) * 10 ** (-snr / 20) * white_noise(x.shape, 2)
    x[:, 4000 : 2 * end] *= {"outage": 0, "silence": 0, "fade": 0.1}.get(fault, 1)
    noise[:, 4000 : 2 * end] *= fault != "silence"
    dfe = ortho.kernel.lattice_dfe_cc(points, training_sequence=sent[: 200 * trained])
    soft, locked = watched(dfe, x + noise, [0])
    turn = min(1j ** np.arange(4), key=lambda t: errors(soft * t, sent, points)[1500:1990].sum())
    assert turn == 1 or not trained
    assert locked[1500:1900].all()
    assert not locked[2250 : end - 32].any()
    assert locked[end + 2000 :].all()
    assert errors(soft * turn, sent, points)[end + 2000 :].mean() <= 1e-3


def test_after_a_retune_it_locks_again_and_warns_of_the_phase():
    first = multipath_link(2000, 20, 0, **CLOSED)
    second = multipath_link(2000, 20, 1, carrier_offset=0.3, gains=[0.5, 1j], delays=[-2, 0])
    dfe = ortho.kernel.lattice_dfe_cc(QPSK, training_sequence=first.symbols[:100])
    dfe.process(np.concatenate([first.x, 0.03 * white_noise((1, 400000))], axis=1), [0])
    assert not dfe.locked()
    with pytest.warns(RuntimeWarning, match="may be turned"):
        soft = dfe.process(second.x)[3:]
    assert dfe.locked()
    assert blind_errors(soft, second.symbols, QPSK, 1000) == 0


@pytest.mark.parametrize(("points", "snr"), [(QPSK, 20), (QAM16, 28)])
def test_no_slip_in_1e5_symbols(points, snr):
    link = multipath_link(100000, snr, constellation=points, carrier_offset=0.1, **CLOSED)
    soft = ortho.kernel.lattice_dfe_cc(points).process(link.x)[3:]
    turn = min(
        1j ** np.arange(4), key=lambda t: errors(soft[:3000] * t, link.symbols, points).sum()
    )
    assert errors(soft * turn, link.symbols, points)[2000:].mean() <= 1e-3


def test_a_blind_start_does_not_depend_on_the_buffers():
    x = multipath_link(1500, 28, constellation=QAM16, carrier_offset=0.1, **CLOSED).x
    whole = ortho.kernel.lattice_dfe_cc(QAM16).process(x)
    np.testing.assert_array_equal(
        whole[3:], watched(ortho.kernel.lattice_dfe_cc(QAM16), x, step=7)[0]
    )
