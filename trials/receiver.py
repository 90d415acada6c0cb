# SPDX-License-Identifier: GPL-3.0-or-later
"""receiver_cc, blind and on its defaults, beside GNU Radio's chain and an ideal receiver.

A stream is aligned with the sent symbols once, so a slip of symbol or phase shows as errors.
"""

import sys
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, fec, gr, ortho
from gnuradio.ortho.flowgraphs import run_block
from gnuradio.ortho.peers import gnuradio_receiver
from gnuradio.ortho.scenes import Transmission, aligned, white_noise
from scipy.stats import norm

from .measure import Kind, Metric

SYMBOLS = 100_000
EDGE = 24  # symbols at each end, which the alignment may move out of the stream
PULL_IN = 5000  # symbols that GNU Radio's chain is given before it is scored
POLYNOMIALS = [109, 79]
LOSS = Metric("SNR lost, dB", higher_is_better=False, large_loss=0.6, number_format=".2f")
ERRORS = Metric("symbol errors, %", higher_is_better=False, large_loss=0.1, number_format=".3f")
BIT_ERRORS = Metric("decoded bit errors in 10⁶", higher_is_better=False, number_format=".0f")
BURST_ERRORS = replace(ERRORS, large_loss=2)
POINTS = {
    "BPSK": np.array([-1, 1], complex),
    "QPSK": np.array([-1 - 1j, -1 + 1j, 1 - 1j, 1 + 1j]) / 2**0.5,
    "8-PSK": np.exp(0.25j * np.pi * (np.arange(8) + 0.5)),
    "16-QAM": np.array([complex(i, q) for i in (-3, -1, 1, 3) for q in (-3, -1, 1, 3)]) / 10**0.5,
}
ECHOES = {
    "flat": [],
    "mild": [((0.1, 0.35), (0.5, 1.5)), ((0.05, 0.2), (1.5, 3))],
    "closed": [((0.5, 0.8), (0.7, 1.5)), ((0.3, 0.5), (1.5, 3))],
}
"""The range of each echo's size, and of its delay in symbols."""


def draw(snr_db: float, echoes: str, rng: np.random.Generator) -> Transmission:
    """Any rate, pulse, timing and offsets that the receiver is made for."""
    paths = [
        (rng.uniform(*delay), rng.uniform(*size) * np.exp(2j * np.pi * rng.random()))
        for size, delay in ECHOES[echoes]
    ]
    return Transmission(
        sps=float(rng.choice([2, rng.uniform(2, 4), rng.uniform(4, 8)])),
        snr_db=snr_db,
        carrier=rng.uniform(-0.7, 0.7),
        phase=rng.uniform(0, 2 * np.pi),
        clock_ppm=rng.uniform(-2000, 2000),
        delay=rng.random(),
        rolloff=rng.uniform(0.25, 0.5),
        paths=((0, 1), *paths),
    )


def receive(points: np.ndarray, link: Transmission, x: np.ndarray, **options: Any) -> Any:
    inputs = len(np.atleast_2d(x))
    receiver = ortho.kernel.receiver_cc(points, link.sps, inputs, modulation=link.modulation)
    return receiver.process(x, flush=True, **options)


def peers(points: np.ndarray, link: Transmission, x: np.ndarray) -> dict[str, np.ndarray]:
    """Its loops pull in far less than these offsets, so the carrier is taken out for it."""
    rate = (1 + link.clock_ppm * 1e-6) / link.sps
    tuned = x * np.exp(-1j * link.carrier * rate * np.arange(len(x))) / np.std(x)
    kinds = {"GNU Radio": True, **({"GNU Radio, no CMA": False} if len(link.paths) == 1 else {})}
    return {
        name: run_block(gnuradio_receiver(points, link.sps, cma=cma), [tuned])
        for name, cma in kinds.items()
    }


def symmetry(points: np.ndarray) -> int:
    return len(points) if len(points) <= 8 else 4


def error_rate(soft: np.ndarray, sent: np.ndarray, points: np.ndarray, part: slice) -> float:
    soft = aligned(soft, sent, symmetry(points))[part]
    decided = points[np.abs(soft[:, None] - points).argmin(axis=1)]
    return float(np.mean(decided != sent[part]))


def peer_error_rate(soft: np.ndarray, sent: np.ndarray, points: np.ndarray) -> float:
    soft = soft[PULL_IN:] / np.std(soft[PULL_IN:])
    return error_rate(soft, sent[PULL_IN:], points, slice(EDGE, -4 * EDGE))


def error_rates(
    name: str, link: Transmission, rng: np.random.Generator, with_peers: bool = True
) -> dict[str, float]:
    points = POINTS[name]
    sent = rng.choice(points, SYMBOLS)
    x = link.samples(sent, rng)
    soft = receive(points, link, x)
    if link.modulation == "offset":
        soft = rails_aligned(soft, sent)
    others = peers(points, link, x) if with_peers else {}
    return {
        "gr-ortho": error_rate(soft, sent, points, slice(EDGE, -EDGE)),
        **{method: peer_error_rate(own, sent, points) for method, own in others.items()},
    }


def rails_aligned(soft: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """A quarter turn of an offset signal swaps its rails, and moves one by a symbol."""

    def best(rail: np.ndarray) -> np.ndarray:
        found = [aligned(own, rail, 2).real for own in (soft.real, soft.imag)]
        return np.asarray(max(found, key=lambda own: own @ rail))

    return best(sent.real) + 1j * best(sent.imag)


def _flat(name: str, snr_db: float, rng: np.random.Generator) -> dict[str, float]:
    """How much less SNR an ideal receiver would need for the same symbol errors."""
    bits = np.log2(len(POINTS[name]))

    def loss(rate: float) -> float:
        bit_errors = min(1 - (1 - rate) ** (1 / bits), 0.45)
        return float(snr_db - 10 * np.log10(norm.isf(bit_errors) ** 2 * bits / 2))

    rates = error_rates(name, draw(snr_db, "flat", rng), rng)
    return {**{method: loss(rate) for method, rate in rates.items()}, "ideal": 0}


def _stream(
    name: str, snr_db: float, echoes: str, modulation: str, rng: np.random.Generator
) -> dict[str, float]:
    link = replace(draw(snr_db, echoes, rng), modulation=modulation)
    rates = error_rates(name, link, rng, modulation == "plain")
    return {**{method: 100 * rate for method, rate in rates.items()}, "ideal": 0}


def _sweep(name: str, snr_db: float, rng: np.random.Generator) -> dict[str, float]:
    """The carrier crosses the whole range, in 20,000 to 100,000 symbols."""
    points, link = POINTS[name], draw(snr_db, "mild", rng)
    sent = rng.choice(points, rng.integers(SYMBOLS // 5, SYMBOLS))
    side = np.sign(link.carrier)
    link = replace(link, carrier=0.7 * side, sweep=-1.4 * side / len(sent))
    soft = receive(points, link, link.samples(sent, rng))
    return {"gr-ortho": 100 * error_rate(soft, sent, points, slice(EDGE, -EDGE)), "ideal": 0}


def _burst(name: str, snr_db: float, echoes: str, rng: np.random.Generator) -> dict[str, float]:
    """300 symbols amid noise, scored from the first to the last."""
    points, link = POINTS[name], draw(snr_db, echoes, rng)
    start = rng.integers(500, 3000)
    sent = np.r_[np.zeros(start), rng.choice(points, 300), np.zeros(1000)]
    soft = receive(points, link, link.samples(sent, rng))
    return {"gr-ortho": 100 * error_rate(soft, sent, points, slice(start, start + 300)), "ideal": 0}


def _antennas(count: int, snr_db: float, rng: np.random.Generator) -> dict[str, float]:
    points, link = POINTS["QPSK"], draw(snr_db, "closed", rng)
    sent = rng.choice(points, SYMBOLS // 5)
    others = [draw(snr_db, "closed", rng) for _ in range(count)]
    x = [replace(link, paths=own.paths, phase=own.phase).samples(sent, rng) for own in others]
    soft = receive(points, link, np.array(x))
    return {"gr-ortho": 100 * error_rate(soft, sent, points, slice(EDGE, -EDGE)), "ideal": 0}


def encoded(bits: np.ndarray) -> np.ndarray:
    """The K = 7 code of rate 1/2, as gr-fec's encoder gives it."""
    taps = [[polynomial >> age & 1 for age in range(7)] for polynomial in POLYNOMIALS]
    return np.stack([np.convolve(bits, own)[: len(bits)] % 2 for own in taps], 1).ravel()


def decoded(soft_bits: np.ndarray) -> np.ndarray:
    """By gr-fec's Viterbi decoder, whose input is clipped at about 2.7."""
    viterbi = fec.cc_decoder.make(1000, 7, 2, POLYNOMIALS, 0, -1, fec.CC_STREAMING, False)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    decoder = fec.extended_decoder(viterbi, None, None, "11")
    flowgraph.connect(blocks.vector_source_f(soft_bits.astype(float).tolist()), decoder, sink)
    flowgraph.run()
    return np.array(sink.data())


def _coded(name: str, snr_db: float, rng: np.random.Generator) -> dict[str, float]:
    points, link = POINTS[name], draw(snr_db, "flat", rng)
    width = len(points) // 2
    bits = rng.integers(2, size=SYMBOLS * width // 2)
    sent = points[encoded(bits).reshape(-1, width) @ [2, 1][-width:]]
    x = link.samples(sent, rng)
    llr = receive(points, link, x, full=True)[2].reshape(-1, width)
    streams = {
        "gr-ortho": llr @ [1, 1j][:width],
        **peers(points, link, x),
        "ideal": sent + 10 ** (-snr_db / 20) * white_noise(len(sent), rng),
    }

    def bit_errors(soft: np.ndarray) -> float:
        soft = aligned(soft[PULL_IN:], sent[PULL_IN:], len(points))
        rails = np.stack([soft.real, soft.imag][:width], 1).ravel()
        found = decoded(rails / np.std(rails))[:-200]
        return 1e6 * float(np.mean((found != bits[PULL_IN * width // 2 :][: len(found)])[100:]))

    return {method: bit_errors(soft) for method, soft in streams.items()}


STREAMS = {
    "QPSK at 15 dB, mild echoes": ("QPSK", 15, "mild", "plain"),
    "BPSK at 15 dB, closed eye": ("BPSK", 15, "closed", "plain"),
    "QPSK at 20 dB, closed eye": ("QPSK", 20, "closed", "plain"),
    "8-PSK at 25 dB, closed eye": ("8-PSK", 25, "closed", "plain"),
    "16-QAM at 28 dB, closed eye": ("16-QAM", 28, "closed", "plain"),
    "OQPSK at 15 dB, mild echoes": ("QPSK", 15, "mild", "offset"),
    "OQPSK at 20 dB, closed eye": ("QPSK", 20, "closed", "offset"),
    "π/4-DQPSK at 15 dB, mild echoes": ("QPSK", 15, "mild", "pi/4"),
    "π/4-DQPSK at 20 dB, closed eye": ("QPSK", 20, "closed", "pi/4"),
}
BURSTS = {
    "burst, BPSK at 10 dB": ("BPSK", 10, "flat"),
    "burst, QPSK at 15 dB, mild echoes": ("QPSK", 15, "mild"),
    "burst, 16-QAM at 25 dB": ("16-QAM", 25, "flat"),
    "burst, QPSK at 20 dB, closed eye": ("QPSK", 20, "closed"),
}
KINDS = {
    "QPSK at 5 dB": Kind(partial(_flat, "QPSK", 5), LOSS, "ideal", 20),
    "BPSK at 1 dB": Kind(partial(_flat, "BPSK", 1), LOSS, "ideal", 20),
    "coded QPSK at 5 dB": Kind(partial(_coded, "QPSK", 5), BIT_ERRORS, "ideal", 10),
    "coded QPSK at 3 dB": Kind(partial(_coded, "QPSK", 3), BIT_ERRORS, "ideal", 10),
    "coded BPSK at 1 dB": Kind(partial(_coded, "BPSK", 1), BIT_ERRORS, "ideal", 10),
    **{key: Kind(partial(_stream, *s), ERRORS, "ideal", 20) for key, s in STREAMS.items()},
    "sweep, QPSK at 15 dB": Kind(partial(_sweep, "QPSK", 15), ERRORS, "ideal", 20),
    "4 antennas, QPSK at 12 dB": Kind(partial(_antennas, 4, 12), ERRORS, "ideal", 20),
    **{key: Kind(partial(_burst, *s), BURST_ERRORS, "ideal", 50) for key, s in BURSTS.items()},
}


def plot(path: str) -> None:
    """One burst through a closed eye. GNU Radio's chain is spared the carrier offset."""
    from matplotlib.figure import Figure

    rng, points = np.random.default_rng(0), POINTS["QPSK"]
    link = Transmission(4.4, carrier=0.5, clock_ppm=1000, paths=((0, 1), (1, 0.5j), (2.2, -0.3)))
    x = link.samples(np.r_[np.zeros(500), rng.choice(points, 4000), np.zeros(500)], rng)
    streams = {"receiver_cc": receive(points, link, x), **peers(points, link, x)}
    figure = Figure(figsize=(6.5, 3.8), layout="constrained")
    for axes, (name, soft) in zip(figure.subplots(2, sharex=True), streams.items(), strict=True):
        axes.plot(soft.real, ".", markersize=1.5)
        axes.set(title=name, ylabel="In phase", xlim=(0, 5000), ylim=(-1.6, 1.6))
    axes.set(xlabel="Symbol")
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    plot(sys.argv[1])
