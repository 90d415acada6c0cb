# SPDX-License-Identifier: GPL-3.0-or-later
"""Several files as the channels of one recording."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio.ortho.recordings import open_recording
from sample_files import X, assert_holds, write_antenna, write_sigmf

pytestmark = pytest.mark.usefixtures("command")  # for its empty folder


def test_mismatches_are_handled_or_refused_in_one_line(command):
    for name, rate, length in [("a", 8000, 500), ("b", 8000, 400), ("c", 16000, 500)]:
        soundfile.write(f"{name}.wav", X.real[0, :length], rate)
    X.real.T.astype("f4").tofile("raw.f32")
    Path("three.txt").write_text("0 0\n0 1\n0 2\n")
    Path("broken.sigmf-meta").write_text("{")
    write_sigmf("cut", X.T.astype("<c8").tobytes()[:-3], channels=3)
    aim = ["--azimuth", 0, "-o", "out.wav"]
    for words, message in [
        ("a.wav c.wav --linear 0.1", "sample rates differ"),
        ("raw.f32 --channels 3 --linear 0.1", "--sample-rate"),
        ("a.wav a.wav --positions three.txt", "has 3 sensors, but the input has 2"),
        ("a.wav --channels 2 --linear 0.1", "has 1 channels, not 2"),
        ("broken.sigmf-meta --linear 0.1", "not valid SigMF"),
        ("three.txt --linear 0.1", "name their format"),
    ]:
        assert message in command("beamform", *words.split(), *aim, fails=True)
    assert not Path("out.wav").exists()
    assert "lengths differ" in command("beamform", "a.wav", "b.wav", "--linear", 0.1, *aim)
    assert "499 samples" in command(
        "beamform", "cut.sigmf-meta", "--pass", "0:99", "-o", "out.cf32"
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"core:frequency": 9e8}, "centre frequencies of a.sigmf-meta and b.sigmf-meta differ"),
        ({"core:datetime": "2020-01-01T00:00:01.25Z"}, "b.sigmf-meta begins 1.25 s after a"),
    ],
)
def test_sensors_recorded_differently_draw_a_warning(change, message):
    usual = {"core:sample_start": 0, "core:frequency": 1e9, "core:datetime": "2020-01-01T00:00:00Z"}
    write_sigmf("a", X[0].astype("<c8").tobytes(), captures=[usual])
    write_sigmf("b", X[1].astype("<c8").tobytes(), captures=[usual | change])
    assert open_recording(["a.sigmf-meta", "a.sigmf-meta"]).channels == 2
    with pytest.warns(UserWarning, match=message):
        open_recording(["a.sigmf-meta", "b.sigmf-meta"])


BOTH = ["a.sigmf-meta", "b.sigmf-meta"]


def at(microseconds):
    return {"datetime": f"2020-01-01T00:00:00.{microseconds:06}Z"}


@pytest.mark.parametrize(
    ("early", "late", "more"),
    [
        ((0, {"global_index": 700}), (0, {"global_index": 720}), {}),
        ((0, {}), (20, {}), {"core:offset": 20}),
        ((0, {}), (0, {}), {"core:offset": 20}),
        ((0, at(5)), (0, at(25)), {}),
        ((0, at(0) | {"global_index": 0}), (0, at(90) | {"global_index": 20}), {}),
    ],
)
def test_a_later_start_is_realigned(early, late, more):
    notes = [{"core:sample_start": 100, "core:sample_count": 10, "core:label": "burst"}]
    write_antenna("a", X[0], early, notes=notes)
    write_antenna("b", X[1, 20:], late, **more)
    with pytest.warns(UserWarning, match="a.sigmf-meta is realigned: its first 20 samples"):
        recording = open_recording(BOTH)
    assert_holds(recording, X[:2, 20:])
    assert recording.spans == {"burst": [range(80, 90)]}
    if "datetime" in early[1]:
        assert recording.captures[0].time[1] == pytest.approx(
            float(early[1]["datetime"][17:-1]) + 20e-6
        )


@pytest.mark.parametrize("stamp", [at, lambda index: {"global_index": index}])
def test_lost_samples_become_zeros_unless_all_lost_them(stamp):
    write_antenna("a", np.delete(X[0], np.s_[80:100]), (0, stamp(0)), (80, stamp(100)))
    write_antenna("b", np.delete(X[1], np.s_[90:130]), (0, stamp(0)), (90, stamp(130)))
    expected = X[:2].copy()
    expected[0, 80:100] = expected[1, 90:130] = 0
    with pytest.warns(UserWarning, match="zeros stand for") as said:
        assert_holds(open_recording(BOTH), np.delete(expected, np.s_[90:100], axis=1))
    assert [str(each.message).split()[6] for each in said] == ["10", "30"]


def test_random_losses_leave_every_sample_in_step():
    random = np.random.default_rng(1)
    for _ in range(15):
        kept = np.repeat(random.random((3, 25)) < 0.7, 20, axis=1)
        for m in range(3):
            index = np.flatnonzero(kept[m])
            starts = np.flatnonzero(np.diff(index, prepend=-2) > 1)
            write_antenna(
                f"c{m}", X[m, index], *((int(k), {"global_index": int(index[k])}) for k in starts)
            )
        common = np.arange(kept.argmax(axis=1).max(), 500 - kept[:, ::-1].argmax(axis=1).max())
        with pytest.warns(UserWarning, match="realigned|lengths differ"):
            recording = open_recording(["c0", "c1", "c2"])
        assert_holds(recording, (X * kept)[:, common[kept.any(axis=0)[common]]])


@pytest.mark.parametrize(
    ("captures", "message"),
    [
        ([(0, {"global_index": 500})], "b.sigmf-meta begins after another recording ends"),
        ([(0, {"global_index": 0}), (80, {"global_index": 0})], "runs backward in b.sigmf-meta"),
    ],
)
def test_counters_that_cannot_be_aligned_are_refused(captures, message):
    write_antenna("a", X[0])
    write_antenna("b", X[1], *captures)
    with pytest.raises(ValueError, match=message):
        open_recording(BOTH)
