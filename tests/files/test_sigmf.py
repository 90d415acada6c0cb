# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings, collections and archives."""

import json
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import ortho
from gnuradio.ortho.recordings import open_recording
from gnuradio.ortho.scenes import white_noise
from sample_files import X, assert_holds, write_antenna, write_sigmf

pytestmark = pytest.mark.usefixtures("command")  # for its empty folder


@pytest.mark.parametrize("field", "cr")
@pytest.mark.parametrize(
    "kind",
    [
        "i8",
        "u8",
        *(f"{k}_{o}" for k in ["f32", "f64", "i16", "u16", "i32", "u32"] for o in ["le", "be"]),
    ],
)
def test_every_sigmf_datatype(kind, field):
    x = X if field == "c" else X.real
    parts, bits = np.ascontiguousarray(x.T).view(float), int(kind[1:].partition("_")[0])
    if kind[0] != "f":
        parts = np.round((parts + (kind[0] == "u")) * 2.0 ** (bits - 1))
    data = parts.astype(f"{'>' if 'be' in kind else '<'}{kind[0]}{bits // 8}").tobytes()
    write_sigmf("a", data, field + kind, 3)
    np.testing.assert_allclose(open_recording("a.sigmf-meta").read(7, 400), x[:, 7:400], atol=0.01)


def test_an_archive():
    write_sigmf("a", X.T.astype("<c8").tobytes(), channels=3)
    with tarfile.open("b.sigmf", "w") as archive:
        for suffix in ("meta", "data"):
            archive.add(f"a.sigmf-{suffix}", f"a/a.sigmf-{suffix}")
    np.testing.assert_allclose(open_recording("b.sigmf").read(5), X[:, 5:], atol=1e-6)


def test_a_collection_brings_its_geometry_and_phase_offsets(command):
    array, (wanted, jammer) = ortho.Array.circular(3, 0.1), white_noise((2, 9000))
    x = array.steering([20, 120], 1e9) @ [wanted, 10 * jammer]
    streams = []
    for index in (2, 0, 1):
        capture = {
            "core:sample_start": 0,
            "core:frequency": 1e9,
            "spatial:phase_offset": 50 * index,
        }
        data = (x[index] * np.exp(1j * np.radians(50 * index))).astype("<c8").tobytes()
        digest = write_sigmf(
            f"c{index}", data, captures=[capture], **{"spatial:channel_index": index}
        )
        streams.append({"name": f"c{index}", "hash": digest})
    geometry = [{"point": point} for point in array.positions.tolist()]
    fields = {
        "core:version": "1.0.0",
        "core:streams": streams,
        "spatial:element_geometry": geometry,
    }
    Path("all.sigmf-collection").write_text(json.dumps({"collection": fields}))
    command("beamform", "all.sigmf-collection", "--azimuth", 20, "-o", "beam.cf32")
    assert abs(np.corrcoef(open_recording("beam.cf32").read(3000)[0], wanted[3000:])[0, 1]) > 0.99


@pytest.mark.parametrize(
    ("name", "channels", "rate"),
    [("sigmf-logo", 2, 48000), ("daniestevez-nbiot", 1, 1920000), ("sigmf-rs-sample", 1, None)],
)
def test_public_sigmf_files(recordings, name, channels, rate):
    (path,) = recordings.glob(f"formats/{name}/*.sigmf-meta")
    recording = open_recording(path)
    assert recording.channels == channels
    assert (recording.sample_rate is None) == (rate is None)
    raw = np.fromfile(path.with_suffix(".sigmf-data"), "<i2" if rate else "<f4") / (
        32768 if rate else 1
    )
    np.testing.assert_array_equal(np.ascontiguousarray(recording.read().T).view("f4").ravel(), raw)


@pytest.mark.parametrize("value", ["1e6", [1e6], True, float("nan"), -1e99])
@pytest.mark.parametrize("key", ["core:frequency", "core:sample_rate"])
def test_sigmf_numbers_of_another_kind_are_refused_in_one_line(command, key, value):
    captures = [{"core:sample_start": 0, key: value}]
    write_sigmf("a", X.T.astype("<c8").tobytes(), channels=3, captures=captures, **{key: value})
    said = command("beamform", "a.sigmf-meta", "--pass", "0:9", "-o", "out.wav", fails=True)
    assert f"{key} is {json.dumps(value)}" in said


def write_collection(name, order):
    streams = [[f"rx{m}", write_antenna(f"rx{m}", X[k])] for k, m in enumerate(order)]
    Path(name).write_text(json.dumps({"collection": {"core:streams": streams}}))


def pack(name, files):
    places = {
        path: path.name if "collection" in path.name else f"{path.stem}/{path.name}"
        for path in files
    }
    if name.endswith(".zip"):
        with zipfile.ZipFile(name, "w") as archive:
            for path, place in places.items():
                archive.write(path, place)
    else:
        with tarfile.open(name, f"w:{name.partition('.sigmf.')[2]}") as archive:
            for path, place in places.items():
                archive.add(path, f"./{place}")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["a.sigmf", "a.sigmf.gz", "a.sigmf.xz", "a.sigmf.zip"])
def test_an_archive_follows_its_collection_of_tuples(name):
    write_collection("all.sigmf-collection", [2, 0, 1])
    assert_holds(open_recording("all.sigmf-collection"), X)
    files = sorted(Path().iterdir())
    pack(name, files)
    for path in files:
        path.unlink()
    assert_holds(open_recording(name), X)


def test_an_archive_with_no_collection_says_its_order():
    write_collection("all.sigmf-collection", [1, 2, 10])
    pack("a.sigmf", sorted(Path().glob("rx*")))
    with pytest.warns(UserWarning, match="in the order rx1, rx2, rx10"):
        assert_holds(open_recording("a.sigmf"), X)


def test_an_archive_that_is_damaged_between_recordings_is_refused():
    write_collection("all.sigmf-collection", [0, 1])
    with tarfile.open("a.sigmf", "w", format=tarfile.GNU_FORMAT) as archive:
        for path in sorted(Path().glob("rx*")):
            archive.add(path)
    Path("a.sigmf").write_bytes(Path("a.sigmf").read_bytes().replace(b"rx1.", b"rX1."))
    with pytest.raises(ValueError, match="damaged at byte"):
        open_recording("a.sigmf")


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", ["b.sigmf", "b.sigmf.gz", "b.sigmf.zip"])
def test_what_the_sigmf_package_writes(name):
    write_collection("tuples.sigmf-collection", [0, 1, 2])
    sigmf.SigMFCollection([f"rx{m}.sigmf-meta" for m in range(3)]).tofile("a")
    assert_holds(open_recording("a.sigmf-collection"), X)
    sigmf.fromfile("rx1.sigmf-meta").archive(name)
    assert_holds(open_recording(name), X[1])


def test_the_named_file_is_read_and_not_its_namesakes():
    write_antenna("x", -X[0])
    pack("x.sigmf", sorted(Path().iterdir()))
    write_antenna("x", X[1])
    write_collection("x.sigmf-collection", [0, 1, 2])
    for name, expected in [
        ("x.sigmf", -X[0]),
        ("x.sigmf-meta", X[1]),
        ("x", X[1]),
        ("x.sigmf-collection", X),
    ]:
        assert_holds(open_recording(name), expected)


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.dat"])
@pytest.mark.parametrize("offset", [0, 1000])
def test_a_header_at_each_capture_and_a_trailer(name, offset):
    pieces = [(0, 50, 4), (50, 120, 0), (120, 500, 13)]
    data = b"".join(b"H" * size + X[:, a:b].T.astype("<c8").tobytes() for a, b, size in pieces)
    captures = [
        {"core:sample_start": a + offset, "core:header_bytes": size} for a, _, size in pieces
    ]
    more = {"core:dataset": "a.dat", "core:trailing_bytes": 30, "core:offset": offset}
    notes = [{"core:sample_start": 60 + offset, "core:label": "open"}]
    write_sigmf("a", b"", channels=3, captures=captures, notes=notes, **more)
    Path("a.dat").write_bytes(data + b"T" * 30)
    assert_holds(open_recording(name), X)
    assert open_recording(name).spans == {"open": [range(60, 120)]}


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"core:datatype": "cf16_le"}, "core:datatype is cf16_le"),
        ({"core:num_channels": 0}, "core:num_channels is 0"),
        ({"core:offset": "5"}, 'core:offset is "5"; it must be an integer, unquoted'),
        ({"core:offset": -1}, "core:offset is -1"),
        ({"captures": [{"core:sample_start": 9}, {"core:sample_start": 0}]}, "not in the order"),
    ],
)
def test_impossible_metadata_is_refused_with_the_cause(more, message):
    write_sigmf("a", bytes(800), **more)
    with pytest.raises(ValueError, match=message):
        open_recording("a.sigmf-meta")
