# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds which message keys a block takes and sends, by running it."""

from functools import partial

import numpy as np
import pmt
from gnuradio import blocks, gr, ortho
from gnuradio.ortho.flowgraphs import StatusLog
from helpers import post

ARRAY = ortho.Array.linear(4, 0.05)
CONSTRAINED = {"constraints": np.ones(4), "response": [1]}
EQUALIZER = {"constellation": [1, -1], "training_sequence": [1, -1, -1, 1] * 8}
ARGUMENTS = {
    "array_calibrator_cc": {"num_inputs": 2},
    "cordic_rotation_sc16": {"frequency": 0, "sample_rate": 1e4},
    "cordic_vectoring_sc16": {},
    "lattice_dfe_cc": EQUALIZER,
    "lattice_dfe_sc16": EQUALIZER,
    "lattice_filter_sc16": {"orders": 4},
    "quantizer_sc16": {"word_length": 12},
    "steered_beamformer_cc": {"array": ARRAY, "frequency": 3e9, "azimuth": 0},
    "steered_beamformer_ff": {"array": ARRAY, "sample_rate": 16000, "azimuth": 0},
} | {
    f"{name}_{suffix}": arguments
    for suffix in ["cc", "ff"]
    for name, arguments in {
        "echo_canceller": {"taps": 64, "block_size": 32, "sample_rate": 8000},
        "householder_transform": CONSTRAINED,
        "lattice_filter": {"orders": 4},
        "lcmv_beamformer": CONSTRAINED,
        "mdf_filter": {"taps": 16, "block_size": 16},
        "qrls_filter": {"taps": 16},
    }.items()
}

# None of these is a default, so that reading one back shows that it was set.
VALUES = {
    "adapt": False,
    "adapt_after_training": False,
    "azimuth": 20.0,
    "burst_length": 500,
    "calibrate": True,
    "carrier_bandwidth": 0.03125,
    "constrain_interval": 3,
    "constraints": np.array([1.0, 2, 3, 4]),
    "delays": np.array([0.0, 3]),
    "delta": 0.125,
    "derivatives": 1,
    "drop_dead_sensors": False,
    "elevation": 10.0,
    "elevation_derivatives": 1,
    "forgetting": 0.96875,
    "frame_length": 400,
    "freq": 2500.0,
    "frequency": 2500.0,
    "gains": np.array([1.0, 2]),
    "gate": False,
    "norm_limit": 3.0,
    "nulls": np.array([50.0]),
    "on_training": "keep",
    "quality": np.array([1.0, 0.5]),
    "report_interval": 50,
    "reset": True,
    "response": np.array([2.0]),
    "step": 0.125,
    "taps": np.arange(16) / 16,
    "training_sequence": np.array([1.0, 1, -1, 1] * 8),
    "update_interval": 99,
    "weight": 0.875,
    "weights": np.array([0.375, 0.125, 0.25, 0.25]),
    "word_length": 8,
}
SENT_WITH = {"delays": ["gains"], "gains": ["delays"], "quality": ["delays", "gains"]}
# How to read a value back, where that is not the method of the same name.
READERS = {
    "calibrate": lambda block: block.measuring(),
    "constraints": lambda block: block.constraints()[0],
    "delays": lambda block: block.calibration()["delays"],
    "freq": lambda block: block.frequency(),
    "gains": lambda block: block.calibration()["gains"],
    "nulls": lambda block: [azimuth for azimuth, _ in block.nulls()],
    "quality": lambda block: block.calibration()["quality"],
    "reset": lambda _: True,  # it leaves nothing to read
    "response": lambda block: block.constraints()[1],
}


def make(name):
    return getattr(ortho, name)(**ARGUMENTS[name])


def _run(block, command=None):
    """Plays 400 silent items into a block, and returns its reports."""
    flowgraph = gr.top_block()
    inputs = block.input_signature()
    for port in range(inputs.min_streams()):
        size = inputs.sizeof_stream_item(port)
        flowgraph.connect(blocks.null_source(size), blocks.head(size, 400), (block, port))
    flowgraph.connect(block, blocks.null_sink(block.output_signature().sizeof_stream_item(0)))
    log = StatusLog(flowgraph, block)
    if command is not None:
        post(block, command)
    flowgraph.run()
    return log.reports()


def _is_accepted(block, command):
    """A block ignores a message whole, so one more key in it tells whether it was obeyed."""
    command = {"report_interval": 77} | command
    _run(block, command)
    return block.report_interval() == command["report_interval"]


def _other_weights(beam):
    """Weights that keep a beam's constraints, so that it takes them as they are."""
    constraints = beam.constraints()[0]
    change = np.cos(np.arange(len(constraints))) / 100
    return beam.weights() + change - constraints @ np.linalg.pinv(constraints) @ change


def obeys(name, key):
    """Whether the block accepts the key on cmd, and has the value afterwards."""
    block = make(name)
    value = _other_weights(block) if key == "weights" and "steered" in name else VALUES[key]
    others = {other: VALUES[other] for other in SENT_WITH.get(key, [])}
    if not _is_accepted(block, others | {key: value}):
        return False
    found = READERS[key](block) if key in READERS else getattr(block, key)()
    return (
        found == value if isinstance(value, str) else np.allclose(np.ravel(found), value, atol=1e-5)
    )


def status_of(name):
    block = make(name)
    block.set_report_interval(50)
    return _run(block)[-1]


def takes_its_own_status(name):
    return _is_accepted(make(name), status_of(name))


def message_ports(name):
    block = make(name).to_basic_block()
    for side, ports in [("in", block.message_ports_in()), ("out", block.message_ports_out())]:
        names = map(str, pmt.to_python(ports))
        yield from (f"{name} port {side} {port}" for port in names if port != "system")


def message_keys(name, candidates):
    """Lines for a block's ports, the keys of its status, and the candidates that it obeys."""
    yield from message_ports(name)
    yield from (f"{name} status {key}" for key in status_of(name))
    yield from (f"{name} cmd {key}" for key in filter(partial(obeys, name), candidates))
