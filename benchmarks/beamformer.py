# SPDX-License-Identifier: GPL-3.0-or-later
"""12 sensors and 3 constraints, against block SMI in NumPy and GNU Radio's fixed beamformer."""

from collections.abc import Iterator
from functools import partial
from itertools import cycle, islice
from typing import Any

import numpy as np
from gnuradio import blocks, gr, ortho

from .measure import best_times, fan_in, flowgraph_job, kernel_row, one_core, row

SCENE = ortho.scenes.householder_paper_scene()
CONSTRAINTS, RESPONSE = ortho.steering_constraints(SCENE.array, SCENE.frequency, 0, derivatives=2)
PIECE = 4096
PIECES = [np.ascontiguousarray(each) for each in np.split(SCENE.samples(2 * PIECE), 2, axis=1)]
SAMPLES = {"smi": 1 << 20, "nlms": 1 << 20, "lms": 1 << 20, "qn": 1 << 15, "rls": 1 << 15}


def pieces(count: int) -> Iterator[np.ndarray]:
    """``count`` snapshots from the cache, where a flowgraph's buffers are."""
    return islice(cycle(PIECES), -(-count // PIECE))


def numpy_smi(count: int) -> None:
    constraints, response = CONSTRAINTS.astype(np.complex64), RESPONSE.astype(np.complex64)
    for block in pieces(count):
        whitened = np.linalg.solve(block @ block.conj().T, constraints)
        w = whitened @ np.linalg.solve(constraints.conj().T @ whitened, response)
        np.dot(w.conj(), block)


def _feed(kernel: Any, count: int) -> None:
    for block in pieces(count):
        kernel.process(block)


def _kernel(algorithm: str, taps: int) -> Any:
    constraints = np.kron(CONSTRAINTS, np.eye(taps, 1))
    return ortho.kernel.lcmv_beamformer_cc(constraints, RESPONSE, taps, algorithm)


def _adaptive(algorithm: str, flowgraph: gr.top_block, sources: list[Any]) -> Any:
    return fan_in(flowgraph, sources, ortho.lcmv_beamformer_cc(CONSTRAINTS, RESPONSE, 1, algorithm))


def _fixed(flowgraph: gr.top_block, sources: list[Any]) -> Any:
    gains = [blocks.multiply_const_cc(0.1 + 0.2j) for _ in sources]
    for source, gain in zip(sources, gains, strict=True):
        flowgraph.connect(source, gain)
    return fan_in(flowgraph, gains, blocks.add_cc())


def rows() -> Iterator[str]:
    peer = ("NumPy block SMI", partial(numpy_smi, 1 << 20), 1 << 20)
    for algorithm, n in SAMPLES.items():
        make = partial(_kernel, algorithm)
        yield kernel_row(f"beamformer {algorithm}", make, _feed, n, peer)
    played = np.hstack(PIECES)
    fixed = flowgraph_job(played, 256, _fixed)
    for algorithm, n in SAMPLES.items():
        own = flowgraph_job(played, n // 2048, partial(_adaptive, algorithm))
        with one_core():
            ours, theirs = best_times(own, fixed)
        name = f"beamformer {algorithm}, flowgraph"
        yield row(name, 4 * n / ours, "multiply_const and add", 256 * 8192 / theirs)
