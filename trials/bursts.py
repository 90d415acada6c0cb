# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst receiver on random bursts, beside the same equalizer told the start and the carrier.

``python3 -m trials.bursts`` counts the detector's false starts.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from gnuradio import blocks, gr, ortho
from gnuradio.ortho._ortho import bursts
from gnuradio.ortho.scenes import QPSK, multipath_link, white_noise

from .measure import Kind, Metric

BPSK = np.array([1, -1], complex)
GAP = 150
PAYLOAD = 300
DECODED = Metric("bursts with an SER under 1%", higher_is_better=True, number_format=".2f")

Draw = Callable[[np.random.Generator], np.ndarray]


def _random(length: int, points: np.ndarray = QPSK) -> Draw:
    return lambda rng: rng.choice(points, length)


def _repeating(rng: np.random.Generator) -> np.ndarray:
    return np.tile(rng.choice(QPSK, rng.choice([16, 31, 32, 64])), rng.integers(3, 7))


def _midamble(rng: np.random.Generator) -> np.ndarray:
    return np.concatenate([np.zeros(58), rng.choice(QPSK, 32)])


def _is_decoded(
    soft: np.ndarray, sent: np.ndarray, training: np.ndarray, points: np.ndarray
) -> bool:
    if len(soft) < len(sent):
        return False
    decided = points[np.abs(soft[: len(sent), None] - points).argmin(axis=1)]
    is_data = np.pad(training, (0, len(sent) - len(training))) == 0
    return bool(np.mean(np.abs(decided - sent)[is_data] > 0.1) < 0.01)


def _received(x: np.ndarray, points: np.ndarray, training: np.ndarray) -> np.ndarray:
    """The symbols from the start on; none unless there is exactly one start."""
    receiver = ortho.burst_receiver_cc(points, training, len(x))
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    for port, samples in enumerate(x):
        flowgraph.connect(blocks.vector_source_c(samples), (receiver, port))
    flowgraph.connect(receiver, sink)
    flowgraph.run()
    starts = [tag.offset for tag in sink.tags()]
    return np.array(sink.data()[starts[0] :] if len(starts) == 1 else [])


def _trial(
    rng: np.random.Generator,
    known: Draw = _random(64),  # noqa: B008
    points: np.ndarray = QPSK,
    antennas: int = 1,
    paths: tuple[float, ...] = (1, 0.4, 0.2),
    delays: tuple[float, ...] = (0, 1.3, 2.6),
    snr_db: float = 20,
    interferer_db: float | None = None,
) -> dict[str, float]:
    training, offset = known(rng), rng.uniform(-0.5, 0.5)
    sent = np.pad(training, (0, PAYLOAD))
    sent = np.where(sent == 0, rng.choice(points, len(sent)), sent)
    gains = np.array(paths) * np.exp(2j * np.pi * rng.random((antennas, len(paths))))
    link = multipath_link(
        np.pad(sent, (GAP, 2 * GAP + len(training))),
        snr_db,
        rng,
        gains=gains,
        delays=np.array(delays) + rng.random() / 2,
        carrier_offset=offset,
        signal_power=np.sum(np.square(paths)),
    )
    x = link.x
    if interferer_db is not None:
        level = np.std(x[:, 2 * GAP : 2 * (GAP + len(sent))]) * 10 ** (interferer_db / 20)
        signature = np.exp(2j * np.pi * rng.random((antennas, 1)))
        x = x + level * signature * white_noise(x.shape[1], rng)
    dfe = ortho.kernel.lattice_dfe_cc(points, antennas, training_sequence=training)
    told = dfe.process(x, [2 * GAP], carrier_offsets=[offset])[GAP + dfe.latency() :]
    return {
        "gr-ortho": _is_decoded(_received(x, points, training), sent, training, points),
        "told the start": _is_decoded(told, sent, training, points),
    }


_SCENES: dict[str, Callable[[np.random.Generator], dict[str, float]]] = {
    "multipath": _trial,
    "24 symbols": partial(_trial, known=_random(24)),
    "BPSK, 32 symbols, 10 dB": partial(_trial, known=_random(32, BPSK), points=BPSK, snr_db=10),
    "3 antennas, interferer 12 dB": partial(_trial, antennas=3, interferer_db=12),
    "2 antennas, interferer 10 dB": partial(_trial, antennas=2, interferer_db=10),
    "4 antennas, interferer 10 dB": partial(_trial, antennas=4, interferer_db=10),
    "equal paths 5 symbols apart": partial(_trial, paths=(1, 1), delays=(0, 5)),
    "repeating preamble": partial(_trial, known=_repeating),
    "midamble": partial(_trial, known=_midamble),
}
KINDS = {name: Kind(trial, DECODED, "told the start") for name, trial in _SCENES.items()}


def false_starts(
    points: np.ndarray, length: int, symbols: int, threshold: float | None = None
) -> int:
    """In random data at 20 dB through two paths, with a new preamble for each 100,000 symbols."""
    count = 0
    for seed in range(symbols // 100000):
        rng = np.random.default_rng(seed)
        detector = bursts.detector(points, rng.choice(points, length), threshold=threshold)
        link = multipath_link(100000, 20, rng, gains=[1, 0.3], delays=[0, 1], constellation=points)
        count += len(detector.process(link.x))
    return count


if __name__ == "__main__":
    for name, alphabet in [("QPSK", QPSK), ("BPSK", BPSK)]:
        counts = {length: false_starts(alphabet, length, 3 * 10**6) for length in (16, 24, 32, 64)}
        print(f"{name}: false starts in 3e6 symbols, by the preamble's length: {counts}")
