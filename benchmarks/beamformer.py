# SPDX-License-Identifier: GPL-3.0-or-later
"""12 sensors and 3 constraints, against block SMI in NumPy and GNU Radio's fixed beamformer."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, gr, ortho

from .measure import best_times, fan_in, flowgraph_job, kernel_row, one_core, row

SCENE = ortho.scenes.householder_paper_scene()
CONSTRAINTS, RESPONSE = ortho.steering_constraints(SCENE.array, SCENE.frequency, 0, derivatives=2)
SAMPLES = {"smi": 1 << 20, "nlms": 1 << 20, "lms": 1 << 20, "qn": 1 << 15, "rls": 1 << 15}


def numpy_smi(x: np.ndarray) -> np.ndarray:
    constraints, response = CONSTRAINTS.astype(np.complex64), RESPONSE.astype(np.complex64)
    y = np.empty(x.shape[1], np.complex64)
    for start in range(0, len(y), 4096):
        block = x[:, start : start + 4096]
        whitened = np.linalg.solve(block @ block.conj().T, constraints)
        w = whitened @ np.linalg.solve(constraints.conj().T @ whitened, response)
        y[start : start + 4096] = w.conj() @ block
    return y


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
    x = SCENE.samples(1 << 20)
    peer = ("NumPy block SMI", lambda: numpy_smi(x), x.shape[1])
    for algorithm, n in SAMPLES.items():
        make = partial(_kernel, algorithm)
        yield kernel_row(f"beamformer {algorithm}", make, lambda k, n: k.process(x[:, :n]), n, peer)
    played = x[:, :8192]
    fixed = flowgraph_job(played, 256, _fixed)
    for algorithm, n in SAMPLES.items():
        own = flowgraph_job(played, n // 2048, partial(_adaptive, algorithm))
        with one_core():
            ours, theirs = best_times(own, fixed)
        name = f"beamformer {algorithm}, flowgraph"
        yield row(name, 4 * n / ours, "multiply_const and add", 256 * 8192 / theirs)
