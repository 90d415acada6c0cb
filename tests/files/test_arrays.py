# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB, HDF5 and NumPy files."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio.ortho.recordings import open_recording
from sample_files import X, assert_holds

pytestmark = pytest.mark.usefixtures("command")  # for its empty folder


def save_v73(name, **variables):
    """As MATLAB lays it out: after a text header, transposed, with complex numbers as pairs."""
    with h5py.File(name, "w", userblock_size=512) as file:
        for key, value in variables.items():
            array, kind = np.atleast_2d(value).T, "double"
            if isinstance(value, str):
                array, kind = np.array([[ord(letter)] for letter in value], "u2"), "char"
            elif np.iscomplexobj(array):
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            file.create_dataset(key, data=array).attrs["MATLAB_class"] = np.bytes_(kind)
    with Path(name).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_hdf5(name, **variables):
    with h5py.File(name, "w") as file:
        file.update(variables)


SAVERS = {
    "v4.mat": lambda name, **variables: scipy.io.savemat(name, variables, format="4"),
    "v7.mat": lambda name, **variables: scipy.io.savemat(name, variables, do_compression=True),
    "v73.mat": save_v73,
    "a.h5": save_hdf5,
    "a.npz": np.savez,
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("x", [X, X.T, X.real, X[0]], ids=["rows", "columns", "real", "vector"])
def test_the_only_array_is_read_with_its_rate_and_frequency(name, x):
    SAVERS[name](name, samples=x, Fs=1e6, center_freq=9e8, note="on the roof " * 9)
    recording = open_recording(name)
    assert_holds(recording, X if x.shape == X.T.shape else x)
    assert (recording.sample_rate, recording.frequency) == (1e6, 9e8)


@pytest.mark.parametrize("name", SAVERS)
def test_one_of_several_arrays_must_be_named(command, name):
    SAVERS[name](name, rx=X, tx=X[0].real)
    assert "--variable" in command("info", name, fails=True)
    assert "no array 'y'; it has rx" in command("info", name, "--variable", "y", fails=True)
    assert_holds(open_recording(name, variable="tx"), X[0].real)
    assert_holds(open_recording(f"{name}:rx"), X)
    Path(name).write_bytes(Path(name).read_bytes()[:1500])
    assert "cannot be read as" in command("info", name, fails=True)


def test_an_hdf5_file_is_not_held_open():
    SAVERS["a.h5"]("a.h5", rx=X)
    recording = open_recording("a.h5")
    SAVERS["a.h5"]("a.h5", rx=2 * X)
    assert_holds(recording, 2 * X)


def test_structures_groups_and_attributes():
    scipy.io.savemat("a.mat", {"capture": {"iq": X, "fs": 2e6, "positions": np.eye(3)}, "fs": 1})
    with pytest.warns(UserWarning, match="using 'capture/iq'"):
        assert open_recording("a.mat").sample_rate == 2e6
    assert_holds(open_recording("a.mat:capture.iq"), X)
    whole = (X * 1000).round()
    with h5py.File("a.h5", "w") as file:
        file["run/iq"] = np.rec.fromarrays([whole.imag, whole.real], [("Q", "i2"), ("I", "i2")])
        file["run/iq"].attrs["sample_rate"] = 3e6
    assert_holds(open_recording("a.h5"), whole)
    assert open_recording("a.h5").sample_rate == 3e6


@pytest.mark.parametrize("name", ["v7.mat", "v73.mat"])
def test_cells_are_named_by_number_and_never_passed_over(name):
    if name == "v7.mat":
        cells = np.empty((2, 2), object)
        cells[0, 0], cells[1, 0], cells[0, 1], cells[1, 1] = *X.real, {"iq": X.imag[0]}
        scipy.io.savemat(name, {"rx": cells, "positions": np.eye(3)})
    else:
        stored = {f"#refs#/{m}": x for m, x in enumerate(X.real)} | {"#refs#/3/iq": X.imag[0]}
        save_v73(name, positions=np.eye(3), **stored)
        with h5py.File(name, "r+") as file:
            cells = np.reshape([file[f"#refs#/{m}"].ref for m in range(4)], (2, 2))
            file.create_dataset("rx", data=cells, dtype=h5py.ref_dtype)
            file["rx"].attrs["MATLAB_class"] = np.bytes_("cell")
    with pytest.raises(ValueError, match=r"several arrays: .*rx/1 "):
        open_recording(name)
    assert_holds(open_recording([f"{name}:rx.{number}" for number in (1, 2, 3)]), X.real)
    assert_holds(open_recording(f"{name}:rx.4.iq"), X.imag[0])


def test_three_axes_are_refused_unless_one_has_length_1():
    np.save("a.npy", X.T[:, None])
    assert_holds(open_recording("a.npy"), X)
    scipy.io.savemat("a.mat", {"frames": X.reshape(3, 5, 100)})
    with pytest.raises(ValueError, match=r"'frames' in a.mat is .*\(3, 5, 100\)"):
        open_recording("a.mat")


@pytest.mark.parametrize(
    ("name", "lcmv_db"), [("mimo_60_145_try_2.mat", 14.6), ("rx_mimo_data_08_02.mat", 14.0)]
)
def test_beamform_separates_renewlabs_users_from_their_files(command, recordings, name, lcmv_db):
    path = recordings / "array/renewlab-2user" / name
    command("beamform", path, "--pass", "100:220", "--reject", "260:380", "-o", "a.cf32")
    power = abs(open_recording("a.cf32").read()[0]) ** 2
    assert 10 * np.log10(power[100:220].mean() / power[260:380].mean()) > lcmv_db
