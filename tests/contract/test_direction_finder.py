# SPDX-License-Identifier: GPL-3.0-or-later
"""The rules that hold for every block, for the one that is a sink and so cannot be a Subject."""

import copy
import random
import sys
from itertools import pairwise

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ortho
from gnuradio.ortho._interface import settings_of
from gnuradio.ortho.scenes import ArrayScene, Emitter
from grc_files import add, generate, load
from helpers import ROOT, output_of, post, run_block, source_of, tag, wait_until

LINE = ortho.Array.linear(5, 0.15)
SCENE = ArrayScene(LINE, 1e9, Emitter(25, 20), [Emitter(-30, 6)])
TRUTH = pytest.approx([25, -30], abs=0.3)
OTHER_VALUES = {
    "frequency": 1.0005e9,
    "method": "capon",
    "elevation": 20.0,
    "window": 1000,
    "num_sources": 1,
    "threshold": 18.0,
    "subarrays": 2,
    "pick": -40.0,
    "pick_range": 2.0,
}


@pytest.fixture
def x():
    return SCENE.samples(20000)


def block(**settings):
    return ortho.direction_finder_c(LINE, 1e9, **settings)


def twin(*pieces, **settings):
    made = ortho.kernel.direction_finder_c(LINE, 1e9, **settings)
    for piece in pieces:
        made.process(piece)
    return made


def results(finder):
    return [*finder.azimuths(), *finder.snrs(), *finder.spectrum(), finder.picked()]


@pytest.mark.parametrize("buffer", [7, None])
def test_block_and_its_reports_equal_its_twin(x, buffer):
    finder = block(report_interval=1000, window=2000)
    reports = run_block(finder, x[:, :3500], "", buffer=buffer).reports
    assert results(finder) == results(twin(x[:, :3500], window=2000))
    assert [report["offset"] for report in reports] == [1000, 2000, 3000]
    then = twin(x[:, :3000], window=2000)
    for key in ["azimuths", "snrs", "spectrum", "mismatch"]:
        np.testing.assert_allclose(reports[-1][key], getattr(then, key)(), rtol=1e-6)


def test_results_do_not_depend_on_the_buffering_or_on_copying(x):
    x[:, 13000:13300] = 0
    x[0, 15000] = np.nan
    cuts = np.sort([0, 1, 1, 2, 20000, *np.random.default_rng(0).integers(1, 20000, 150)])
    finder = twin(window=9001)
    for start, stop in pairwise(cuts):
        finder = copy.deepcopy(finder)
        finder.process(x[:, start:stop])
    assert results(finder) == results(twin(x, window=9001))


def test_every_simd_target_finds_the_same(x, target):
    found = twin(x).azimuths()
    ortho.simd.set_target(ortho.simd.targets()[-1])
    assert found == pytest.approx(twin(x).azimuths(), abs=1e-3)


@pytest.mark.parametrize("level", [1e-4, 3e4])
def test_defaults_work_at_any_level_dtype_and_stride(x, level):
    finder = twin(np.asfortranarray(x.astype(complex) * level))
    assert finder.azimuths() == TRUTH
    assert finder.snrs() == pytest.approx(twin(x).snrs(), abs=0.01)


def test_silence_changes_nothing(x):
    assert results(twin(np.zeros((5, 100)))) == [*np.zeros(360), None]
    assert results(twin(np.zeros((5, 100)), x, np.zeros((5, 10**6), x.dtype))) == results(twin(x))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -3e38])
def test_bad_samples_are_counted_and_not_learned(x, bad):
    clean = np.delete(x, range(500, 550), axis=1)
    x[3, 500:550] = bad
    assert twin(x).bad_samples() == 50
    assert results(twin(x)) == results(twin(clean))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("method", ["music", "capon", "bartlett"])
def test_it_stays_finite_and_comes_back_after_wild_input(x, method):
    finder, rng = twin(method=method, window=8000), np.random.default_rng(3)
    for _ in range(100):
        finder.process(x[:, :200] * 10 ** rng.uniform(-25, 14, (5, 1)))
        assert np.isfinite(results(finder)[:-1]).all()
    finder.process(np.ones((5, 20000), complex))
    assert finder.azimuths() == pytest.approx([0], abs=1e-3)
    finder.process(x)
    assert finder.azimuths()[0] == pytest.approx(25, abs=0.3)


def test_frozen_it_learns_nothing_and_reset_it_is_new(x):
    finder = twin(x)
    finder.set_adapt(False)
    finder.process(np.where(np.arange(20000) == 7, np.nan, x[::-1]))
    assert results(finder) == results(twin(x))
    finder.set_adapt(True)
    finder.reset()
    assert (finder.bad_samples(), len(finder.azimuths())) == (0, 0)
    finder.process(x[:, :5000])
    assert results(finder) == results(twin(x[:, :5000]))


@pytest.mark.parametrize(
    "key",
    [k for k, each in settings_of(type(twin())).items() if each.is_live and "report" not in k],
)
def test_a_setting_takes_effect_by_setter_and_by_command_and_is_checked(x, key):
    value, finder = OTHER_VALUES[key], twin(x[:, :5000], pick=20)
    getattr(finder, f"set_{key}")(getattr(finder, key)())
    with pytest.raises(ValueError, match=f"{key} is .*; it must be"):
        getattr(finder, f"set_{key}")("esprit" if key == "method" else -1000)
    assert results(finder) == results(twin(x[:, :5000], pick=20))
    getattr(finder, f"set_{key}")(value)
    finder.process(x[:, 5000:])
    assert results(finder) != results(twin(x, pick=20))
    commanded = block()
    run_block(commanded, x[:, :5000], "", commands=[{key: value}])
    set_directly = twin()
    getattr(set_directly, f"set_{key}")(value)
    set_directly.process(x[:, :5000])
    assert results(commanded) == results(set_directly)
    assert getattr(commanded, key)() == value


def test_bad_messages_are_ignored_whole(x):
    bad = [pmt.from_long(3), {"adapt": False, "no_such_key": 1}, {"adapt": False, "freq": 1e14}]
    bad += [{"adapt": False, key: -1000} for key in OTHER_VALUES]
    finder = block()
    run_block(finder, x, "", commands=bad)
    assert results(finder) == results(twin(x))


@pytest.mark.parametrize(
    ("array", "settings", "cause"),
    [
        (np.zeros((10**6, 3)), {}, "the number of sensors"),
        ([[0, 0, 0], [0, 0, 1]], {}, "horizontal RMS radius"),
        ([[0, 0, 0], [0, 150, 0]], {}, "positions are in metres"),
        ([[0, 0, 0], [0, np.nan, 0]], {}, "finite"),
        (LINE, {"num_sources": 5}, "num_sources is 5"),
        (LINE, {"window": 100.5}, "window is 100.5"),
        (ortho.Array.circular(5, 0.1), {"subarrays": 2}, "evenly spaced"),
    ],
)
def test_a_bad_argument_is_named(array, settings, cause):
    with pytest.raises(ValueError, match=cause):
        ortho.direction_finder_c(array, 1e9, **settings)


def test_it_follows_a_retune_but_not_its_rounding(x):
    before = ArrayScene(LINE, 0.6e9, Emitter(-60, 30)).samples(5000)
    tags = [tag(0, "rx_freq", 0.6e9), tag(5000, "rx_freq", 1e9), tag(24990, "rx_freq", 1e9 + 1e-3)]
    following, deaf = block(), block(follow_rx_freq=False)
    for finder in following, deaf:
        run_block(finder, np.hstack([before, x]), "", tags)
    assert following.azimuths() == TRUTH
    assert deaf.frequency() == 1e9


def test_it_steers_a_beam_while_it_is_driven_at_random(x):
    finder, beam = block(report_interval=2000), ortho.steered_beamformer_cc(LINE, 1e9, 0)
    flowgraph, rng = gr.top_block(), random.Random(4)
    for port, samples in enumerate(x):
        source = source_of(samples, repeat=True)
        flowgraph.connect(source, (finder, port))
        flowgraph.connect(source, (beam, port))
    flowgraph.connect(beam, blocks.null_sink(gr.sizeof_gr_complex))
    flowgraph.msg_connect(finder, "steer", beam, "cmd")
    usual = {key: getattr(finder, key)() for key in OTHER_VALUES}
    flowgraph.start()
    try:
        for key in rng.choices(list(OTHER_VALUES), k=30):
            getattr(finder, f"set_{key}")(OTHER_VALUES[key])
            post(finder, rng.choice([{key: OTHER_VALUES[key]}, {"reset": True}]))
        for pick, azimuth in [(-50.0, -30), (None, 25)]:
            post(finder, usual | {"pick": pick})
            wait_until(lambda at=azimuth: abs(beam.azimuth() - at) < 0.3 and not beam.elevation())
    finally:
        flowgraph.stop()
        flowgraph.wait()


LISTEN = """
import runpy, sys, time
import numpy as np
from PyQt5 import Qt
application = Qt.QApplication([])
top = runpy.run_path(sys.argv[1])["pick_an_emitter"]()
top.start()
top.show()
def until(condition):
    while not condition():
        application.processEvents()
        time.sleep(0.01)
for pick, azimuth in [(0, 20), (90, 110), (-100, -120)]:
    top.set_pick(pick)
    until(lambda: abs(top.beam.azimuth() - azimuth) < 1)
    end = top.speaker.nitems_read(0) + 64000  # past what the buffers hold
    until(lambda: top.speaker.nitems_read(0) > end)
    print(10 * np.argmax(np.abs(np.fft.rfft(top.speaker.data()[-4800:]))[10:]) + 100)
top.stop()
top.wait()
application.processEvents()
top.pattern.redraw()
print(*np.round(top.pattern.lines["bearings"].get_xdata()).astype(int))
"""


@pytest.mark.long
def test_the_example_plays_the_emitter_that_is_picked(tmp_path):
    flowgraph = load(ROOT / "examples/pick_an_emitter.grc")
    speaker = flowgraph.get_block("speaker")
    (feed,) = (each.source_port for each in speaker.sinks[0].connections())
    flowgraph.remove_element(speaker)
    throttle = add(flowgraph, "blocks_throttle", type="float", samples_per_second=200e3)
    flowgraph.connect(feed, throttle.sinks[0])
    recorder = add(flowgraph, "blocks_vector_sink_x", id="speaker", type="float")
    flowgraph.connect(throttle.sources[0], recorder.sinks[0])
    script = generate(flowgraph, tmp_path)
    said = output_of("xvfb-run", "-a", sys.executable, "-c", LISTEN, script, cwd=tmp_path)
    assert said.split()[-6:] == ["440", "550", "660", "20", "110", "-120"]
