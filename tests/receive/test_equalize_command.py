# SPDX-License-Identifier: GPL-3.0-or-later
"""``gr-ortho equalize`` on the signals that receiver_cc takes, and the receivers' examples."""

from pathlib import Path

import numpy as np
import pmt
import pytest
import soundfile
from gnuradio.ortho.cli.symbols import CONSTELLATIONS
from gnuradio.ortho.recordings import open_recording
from gnuradio.ortho.recordings.tables import read_symbols
from gnuradio.ortho.scenes import Transmission, aligned, multipath_link
from grc_files import add, generate, instantiate, load
from helpers import ROOT, db, figure, run_example, wait_until

from trials.off_air import SATELLITES, aero_frame_starts, ax25_frames

QPSK = CONSTELLATIONS["qpsk"]
SENT = np.random.default_rng(0).choice(QPSK, 6000)


def equalize(command, *words, name="qpsk", fails=False):
    said = command("equalize", *words, "--constellation", name, "-o", "out.cf32", fails=fails)
    return said if fails else (said, open_recording("out.cf32").read()[0])


def save_training(symbols):
    np.savetxt("training.txt", np.column_stack([symbols.real, symbols.imag]))
    return "--training", "training.txt"


@pytest.mark.parametrize(("sps", "modulation"), [(4, "plain"), (2.7, "plain"), (9.1, "pi/4")])
def test_any_rate_with_no_training(command, sps, modulation):
    channel = Transmission(sps, 22, carrier=0.3, clock_ppm=500, modulation=modulation)
    np.save("in.npy", channel.samples(SENT))
    words = ["--modulation", modulation] * (modulation != "plain")
    said, soft = equalize(command, "in.npy", "--sps", sps, "--plot", "out.png", *words)
    assert db((aligned(soft, SENT, symmetry=8) - SENT)[100:-100]) < -19
    assert figure(said, "clock offset") == pytest.approx(500, abs=50)
    assert figure(said, "carrier offset") == pytest.approx(0.3, abs=0.002)
    assert figure(said, "locked") > 90


@pytest.mark.parametrize(("rate", "flag"), [(11025, "--symbol-rate"), (9600, "--sps")])
def test_real_audio_with_training_keeps_its_phase(command, rate, flag):
    x = Transmission(rate / 1200, 25, phase=2, delay=100).samples(SENT)
    audio = np.real(x * np.exp(2j * np.pi * 1830 / rate * np.arange(len(x))))
    soundfile.write("in.wav", 0.1 * audio, rate)
    words = [flag, 8 if flag == "--sps" else 1200, "--carrier", 1800, *save_training(SENT[:128])]
    said, soft = equalize(command, "in.wav", *words)
    assert db((aligned(soft, SENT, symmetry=1, reach=120) - SENT)[300:-100]) < -15
    assert float(said.partition("rad a symbol (")[2].split()[0]) == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize("clock", ["tracked", "fixed"])
def test_a_recording_that_ends_in_noise_is_reported_by_its_locked_part(command, clock):
    np.save("in.npy", Transmission(2, 20, carrier=0.3).samples(np.pad(SENT, (0, 12000))))
    said, _ = equalize(command, "in.npy", "--clock", clock)
    assert figure(said, "carrier offset") == pytest.approx(0.3, abs=0.005)
    assert figure(said, "locked") == pytest.approx(33, abs=3)
    assert float(said.partition("with an MSE of")[2].split()[0]) < -14


def test_a_fixed_clock_takes_a_payload_far_off_frequency(command):
    header = np.random.default_rng(1).choice([1, -1], 100) + 0j
    sent = np.pad(np.concatenate([header, SENT[:900]]), 50)
    np.save("in.npy", multipath_link(sent, 22, gains=[1, 0.3], delays=[0, 1], carrier_offset=0.4).x)
    words = ["--payload", "qpsk", "--header-length", 36, *save_training(header[:64])]
    _, soft = equalize(command, "in.npy", *words, name="bpsk")
    assert db((soft - sent)[150:1050]) < -17


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("", "give its --carrier"),
        ("--carrier 5000", "less than 4000 Hz"),
        ("--carrier 900 --sps 4 --symbol-rate 300", "not both"),
        ("--carrier 900 --symbol-rate 0", "--symbol-rate is 0"),
        ("--carrier 900 --sps nan", "--sps is nan"),
        ("--carrier 900 --sps 1.5", "1, or 2 and more"),
        ("--carrier 900 --sps 2.5 --widely-linear", "--widely-linear takes a fixed clock"),
        ("--carrier 900 --clock fixed --rolloff 0.3", "--rolloff takes a tracked one"),
    ],
)
def test_options_that_cannot_be_met_are_named(command, words, complaint):
    soundfile.write("in.wav", np.zeros(1000), 8000)
    assert complaint in equalize(command, "in.wav", *words.split(), fails=True)
    assert not Path("out.cf32").exists()


@pytest.mark.long
def test_the_command_holds_every_frame_of_off_air_oqpsk(command, recordings):
    audio, rate = soundfile.read(next((recordings / "equalizer/jaero").glob("*.flac")), 441000)
    soundfile.write("in.wav", audio, rate)
    words = ["--modulation", "offset", "--rolloff", 1, "--symbol-rate", 5250, "--carrier", 5757]
    for starts in aero_frame_starts(equalize(command, "in.wav", *words)[1]):
        assert list(np.diff(starts)) == 19 * [2625]


@pytest.mark.parametrize("trained", [False, True])
def test_the_command_takes_a_modems_audio(command, recordings, trained):
    folder = recordings / "equalizer/m110a"
    soundfile.write("in.wav", np.fromfile(folder / "tx_2400S.pcm", "<i2"), 48000)
    words = ["--symbol-rate", 2400, "--carrier", 1800]
    words += ["--training", folder / "known_symbols.txt"] * trained
    _, soft = equalize(command, "in.wav", *words, name="8psk")
    known = read_symbols(folder / "known_symbols.txt")
    errors = aligned(soft, known, symmetry=1 if trained else 8) - known
    assert db(errors[known != 0][200:]) < -25


@pytest.mark.long
def test_recurring_training_leaves_every_frame_its_length(command, recordings):
    folder = recordings / "equalizer/artemis-stanag4285"
    training = folder / "frame_known_symbols.txt"
    words = [
        "--symbol-rate",
        2400,
        "--carrier",
        1800,
        "--frame-length",
        256,
        "--training",
        training,
    ]
    _, soft = equalize(command, folder / "stanag_4285.wav", *words, name="8psk")
    starts = np.flatnonzero(np.abs(np.correlate(soft, read_symbols(training))) > 0.7 * 128)
    assert list(np.diff(starts)) == 91 * [256]


def test_the_command_decodes_a_satellite(command, recordings):
    baud, carrier = SATELLITES["kr01"]
    path = recordings / "equalizer/satellites/kr01.wav"
    _, soft = equalize(command, path, "--symbol-rate", baud, "--carrier", carrier, name="bpsk")
    assert len(ax25_frames(soft)) >= 1


@pytest.mark.long
def test_the_satellite_example_prints_frames(recordings, tmp_path):
    flowgraph = load(ROOT / "examples/satellite.grc")
    path = recordings / "equalizer/satellites/picsat_9k6.wav"
    flowgraph.get_block("path").params["value"].set_value(repr(str(path)))
    flowgraph.rewrite()
    deframer, frames = flowgraph.get_block("deframe"), flowgraph.get_block("frames")
    flowgraph.connect(deframer.sources[0], frames.get_sink("store"))
    top = instantiate(generate(flowgraph, tmp_path))
    top.run()
    assert top.frames.num_messages() >= 57
    first = bytes(pmt.u8vector_elements(pmt.cdr(top.frames.get_message(0))))
    assert b"PICSAT" in bytes(letter >> 1 for letter in first)


@pytest.mark.long
def test_the_hydrophones_example_follows_its_doppler(tmp_path):
    said = run_example("hydrophones", cwd=tmp_path)
    assert figure(said, "symbol error rate") <= 1e-3
    assert figure(said, "MSE") < -12


def test_the_two_radios_example_decodes_its_message(tmp_path):
    flowgraph = load(ROOT / "examples/two_radios.grc")
    flowgraph.options_block.params["generate_options"].set_value("no_gui")
    flowgraph.rewrite()
    for block in [each for each in flowgraph.blocks if "qtgui" in each.key]:
        flowgraph.remove_element(block)
        if block.key.startswith("variable"):
            add(flowgraph, "variable", id=block.name, value=block.params["value"].get_value())
    for name in ["compare", "expected"]:
        flowgraph.remove_element(flowgraph.get_block(name))
    head = add(flowgraph, "blocks_head", type="byte", num_items=30 * 128)
    sink = add(flowgraph, "blocks_vector_sink_x", id="sink", type="byte")
    flowgraph.connect(flowgraph.get_block("to_bytes").sources[0], head.sinks[0])
    flowgraph.connect(head.sources[0], sink.sinks[0])
    unused = add(flowgraph, "blocks_null_sink")
    flowgraph.connect(flowgraph.get_block("receiver").sources[0], unused.sinks[0])
    top = instantiate(generate(flowgraph, tmp_path))
    top.start()
    wait_until(lambda: len(top.sink.data()) == 30 * 128)
    top.stop()
    top.wait()
    assert list(top.sink.data()) == 30 * top.message
    assert abs(top.receiver.clock_offset()) == pytest.approx(top.clock_ppm, abs=50)
