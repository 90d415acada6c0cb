# SPDX-License-Identifier: GPL-3.0-or-later
"""Splits an array's band into channels, and forms each channel's beam in a process of its own.

Each channel's antennas travel as one vector stream over ZeroMQ, which keeps them in step. To grow
past one machine, start the workers elsewhere with the addresses that this prints.
"""

import argparse
import subprocess
import sys
from typing import Any

import numpy as np
from gnuradio import blocks, gr, ortho, zeromq
from gnuradio.filter import firdes, freq_xlating_fir_filter_ccf
from gnuradio.ortho.scenes import ArrayScene, Emitter

ARRAY = ortho.Array.linear(4, spacing=0.16)
FREQUENCY, SAMPLE_RATE = 915e6, 2e6
OFFSETS = (-0.5e6, 0.5e6)
DECIMATION, SAMPLES = 4, 200_000
ITEM = gr.sizeof_gr_complex
ANY_PORT = "tcp://127.0.0.1:*"


def channelize(flowgraph: gr.top_block) -> list[Any]:
    """A vector stream for each channel."""
    scene = ArrayScene(ARRAY, FREQUENCY, Emitter(0, 0), [Emitter(30, 30)])
    taps = firdes.low_pass(1, SAMPLE_RATE, 200e3, 100e3)
    channels = [blocks.streams_to_vector(ITEM, len(ARRAY)) for _ in OFFSETS]
    for port, antenna in enumerate(scene.samples(SAMPLES)):
        source = blocks.vector_source_c(antenna, repeat=True)
        for offset, channel in zip(OFFSETS, channels, strict=True):
            tuner = freq_xlating_fir_filter_ccf(DECIMATION, taps, offset, SAMPLE_RATE)
            flowgraph.connect(source, tuner, (channel, port))
    return channels


def add_beam(flowgraph: gr.top_block, channel: Any, offset: float) -> Any:
    antennas = blocks.vector_to_streams(ITEM, len(ARRAY))
    beam = ortho.steered_beamformer_cc(ARRAY, FREQUENCY + offset, azimuth=0)
    flowgraph.connect(channel, antennas)
    for port in range(len(ARRAY)):
        flowgraph.connect((antennas, port), (beam, port))
    return beam


def collect(flowgraph: gr.top_block, beams: list[Any]) -> np.ndarray:
    side_by_side, sink = (
        blocks.streams_to_vector(ITEM, len(beams)),
        blocks.vector_sink_c(len(beams)),
    )
    for port, beam in enumerate(beams):
        flowgraph.connect(beam, (side_by_side, port))
    flowgraph.connect(side_by_side, blocks.head(ITEM * len(beams), SAMPLES // DECIMATION), sink)
    flowgraph.run()
    return np.array(sink.data())


def work(address: str, offset: float) -> None:
    """Prints where its beam can be pulled from, and runs until its standard input closes."""
    flowgraph, sink = gr.top_block(), zeromq.push_sink(ITEM, 1, ANY_PORT)
    flowgraph.connect(
        add_beam(flowgraph, zeromq.pull_source(ITEM, len(ARRAY), address), offset), sink
    )
    flowgraph.start()
    print(sink.last_endpoint(), flush=True)
    sys.stdin.read()
    flowgraph.stop()
    flowgraph.wait()


def in_processes() -> np.ndarray:
    front, back, workers, beams = gr.top_block(), gr.top_block(), [], []
    for channel, offset in zip(channelize(front), OFFSETS, strict=True):
        front.connect(channel, sink := zeromq.push_sink(ITEM, len(ARRAY), ANY_PORT, hwm=16))
        command = [sys.executable, __file__, "--work", sink.last_endpoint(), f"--offset={offset}"]
        print("worker:", *command[2:])
        worker = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        workers.append(worker)
        beams.append(zeromq.pull_source(ITEM, 1, next(iter(worker.stdout or ())).strip()))
    front.start()
    result = collect(back, beams)
    front.stop()
    front.wait()
    for worker in workers:
        worker.communicate()
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", metavar="ADDRESS", help="be the worker for this channel")
    parser.add_argument("--offset", type=float, default=0.0, metavar="HZ")
    options = parser.parse_args()
    if options.work:
        work(options.work, options.offset)
        return
    flowgraph = gr.top_block()
    pairs = zip(channelize(flowgraph), OFFSETS, strict=True)
    alone = collect(flowgraph, [add_beam(flowgraph, *pair) for pair in pairs])
    difference = np.linalg.norm(in_processes() - alone) / np.linalg.norm(alone)
    print(f"relative difference from one process: {difference:.6f}")


if __name__ == "__main__":
    main()
