# SPDX-License-Identifier: GPL-3.0-or-later
"""Each radio's example, as Companion generates it, run on a model of that radio."""

import sys

import gnuradio
import numpy as np
import pmt
import pytest
from grc_files import add, generate, instantiate, load, platform
from helpers import ROOT, db, post
from radio_drivers import KRAKEN_DEFINITION, MODULES, NOISE_DB, TONE

SIGNAL_DB, JAMMER_DB = -20, 5
MEASURED = 30_000
"""The last samples of a run, which give its SINR to about 0.05 dB."""
UNCALIBRATED = {"phases": [0, 140], "gains_db": [0, -2], "calibration_samples": 40_000}


@pytest.fixture(autouse=True)
def no_real_radio(monkeypatch):
    for name, module in MODULES.items():
        monkeypatch.setattr(gnuradio, name, module, raising=False)
        monkeypatch.setitem(sys.modules, f"gnuradio.{name}", module)
    definition = platform().new_block_class(**KRAKEN_DEFINITION)
    monkeypatch.setitem(platform().blocks, definition.key, definition)


def headless(name, folder, **radio_settings):
    """The example with no window. Its buttons are pressed once, and ``sink`` takes its beam."""
    flowgraph = load(ROOT / f"examples/{name}.grc")
    flowgraph.options_block.params["generate_options"].set_value("no_gui")
    for key, value in radio_settings.items():
        flowgraph.get_block("radio").params[key].set_value(value)
    if name == "krakensdr":  # as the comment in it says
        for simulated in ("tone", "throttle", "radio"):
            flowgraph.get_block(simulated).state = "disabled"
        flowgraph.get_block("kraken").state = "enabled"
    presses = [
        (wire.sink_block.name, wire.source_block.params["msgName"].get_value())
        for wire in flowgraph.connections
        if wire.source_block.key == "variable_qtgui_msg_push_button" and wire.sink_port.key == "cmd"
    ]
    look = flowgraph.get_block("look").params["value"].get_value()
    for block in list(flowgraph.blocks):
        if "gui_hint" in block.params:
            flowgraph.remove_element(block)
    add(flowgraph, "variable", id="look", value=look)
    sink = add(flowgraph, "blocks_vector_sink_x", id="sink")
    flowgraph.connect(flowgraph.get_block("beam").sources[0], sink.sinks[0])
    top = instantiate(generate(flowgraph, folder))
    for block, key in presses:
        post(getattr(top, block), pmt.cons(pmt.intern(key), pmt.PMT_T))
    return top


def sinr_of(top):
    top.run()
    beam = np.array(top.sink.data()[-MEASURED:])
    tone = np.exp(2j * np.pi * TONE * np.arange(MEASURED))
    wanted = tone * np.vdot(tone, beam) / MEASURED
    return db(wanted) - db(beam - wanted)


def best_sinr(array, frequency, jammer_azimuth):
    signal, jammer = (array.steering(azimuth, frequency) for azimuth in (0, jammer_azimuth))
    rest = 10 ** (JAMMER_DB / 10) * np.outer(jammer, jammer.conj())
    rest += 10 ** (NOISE_DB / 10) * np.eye(len(array))
    return SIGNAL_DB + 10 * np.log10(np.vdot(signal, np.linalg.solve(rest, signal)).real)


@pytest.mark.parametrize("name", ["uhd_array", "soapy_array", "pluto_array"])
def test_two_channels_calibrate_and_null_a_jammer_through_an_overflow(
    name, tmp_path, record_property
):
    top = headless(name, tmp_path)
    top.set_samp_rate(2.4e6)  # which the USRP misses by 0.4%
    assert top.radio.gains == [top.gain] * 2
    emitters = [(0, SIGNAL_DB), (40, JAMMER_DB)]
    model = top.radio.switch_on(top.array, emitters, 200_000, **UNCALIBRATED)
    model.overflow(5000, at=0.04)
    found, best = sinr_of(top), best_sinr(top.array, top.frequency, 40)
    record_property("sinr", (found, best))
    assert found == pytest.approx(best, abs=0.5)
    assert top.calibrator.calibrated()


@pytest.mark.parametrize("frequency", [433e6, 700e6])
def test_krakensdr_nulls_a_jammer_through_a_dropped_frame(frequency, tmp_path, record_property):
    top = headless("krakensdr", tmp_path)
    if frequency != top.frequency:
        top.set_frequency(frequency)
    emitters = [(0, SIGNAL_DB), (110, JAMMER_DB)]
    model = top.kraken.switch_on(top.array, emitters, 100_000, frame_length=2**14)
    model.overflow(1, at=0.02)
    found, best = sinr_of(top), best_sinr(top.array, frequency, 110)
    record_property("sinr", (found, best))
    assert model.frequency() == frequency
    assert found == pytest.approx(best, abs=0.5)


@pytest.mark.parametrize(
    ("name", "setting", "complaint"),
    [
        ("soapy_array", {"antenna0": "RX"}, "no antenna 'RX'"),
        ("soapy_array", {"antenna1": ""}, "no antenna ''"),
        ("soapy_array", {"iq_balance0": "0"}, "IQ balance"),
        ("uhd_array", {"ant1": '"LNAW"'}, "no antenna"),
        ("pluto_array", {"gain2": "'slow_attack'"}, "AGC"),
    ],
)
def test_a_setting_that_the_radio_cannot_work_with_is_caught(name, setting, complaint, tmp_path):
    with pytest.raises(ValueError, match=complaint):
        headless(name, tmp_path, **setting)
