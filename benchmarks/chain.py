# SPDX-License-Identifier: GPL-3.0-or-later
"""KrakenSDR's 5 channels through calibrator, beamformer and DFE or receiver, on all cores."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from gnuradio import ortho
from gnuradio.ortho import scenes

from .measure import best_times, fan_in, flowgraph_job, one_core, row, tagged

SAMPLE_RATE, FREQUENCY, REPEATS = 2.4e6, 915e6, 16
ARRAY = ortho.Array.circular(5, 0.1)


def _calibrator_alone() -> str:
    """Its dearest steady state: four receivers to equalize, and a signal to watch."""
    x = scenes.white_noise(1 << 18) + 0.1 * scenes.white_noise((5, 1 << 18), 1)
    calibrator = ortho.kernel.array_calibrator_cc(5)
    responses: list[Any] = [[1], *[[0.02j, 1, 0.03]] * 4]
    calibrator.set_calibration([0] * 5, [1] * 5, responses=responses)
    with one_core():
        (seconds,) = best_times(partial(calibrator.process, x))
    return row("5-channel calibrator, equalizing", x.shape[1] / seconds, "real time", SAMPLE_RATE)


def rows() -> Iterator[str]:
    yield _calibrator_alone()
    link = scenes.multipath_link(1 << 16)
    jammer, noise = scenes.white_noise(link.x.shape[1]), scenes.white_noise((5, link.x.shape[1]), 1)
    x = ARRAY.steering([0, 100], FREQUENCY) @ [link.x[0], 10 * jammer] + 0.01 * noise
    signature = ARRAY.steering(100, FREQUENCY)

    def build(make_last: Any, flowgraph: Any, sources: list[Any]) -> Any:
        sources = [tagged(flowgraph, sources[0]), *sources[1:]]
        calibrator = fan_in(flowgraph, sources, ortho.array_calibrator_cc(5, signature=signature))
        beam = ortho.steered_beamformer_cc(ARRAY, FREQUENCY, 0)
        fan_in(flowgraph, [(calibrator, port) for port in range(5)], beam)
        return fan_in(flowgraph, [beam], make_last())

    dfe = partial(ortho.lattice_dfe_cc, scenes.QPSK, training_sequence=link.symbols[:100])
    receiver = partial(ortho.receiver_cc, scenes.QPSK, 2)

    # A receiver has no fixed decimation, so its job counts symbols as if they were samples.
    for name, make_last, repeats in [
        ("5-channel chain, flowgraph", dfe, REPEATS),
        ("5-channel chain with receiver_cc, flowgraph", receiver, REPEATS // 2),
    ]:
        (seconds,) = best_times(flowgraph_job(x, repeats, partial(build, make_last)))
        yield row(name, REPEATS * x.shape[1] / seconds, "real time", SAMPLE_RATE)
