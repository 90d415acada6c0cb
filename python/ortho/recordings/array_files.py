# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays as NumPy, MATLAB and HDF5 save them. The longer axis is time, and nothing is scaled."""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from .._checks import require
from .recording import MAX_HERTZ, Capture, Recording

Variables = dict[str, Any]
"""Arrays and HDF5 datasets by name. A slash leads into a structure, group or cell array."""

RATE_NAME = re.compile(r"(fs|sr|rate|samp(le|ling)?(rate|freq|frequency))(hz)?")
FREQUENCY_NAME = re.compile(r"(fc|(cent(er|re)|carrier|rx|rf)(freq|frequency))(hz)?")
PART_NAMES = [("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q")]
MATLAB_NUMBER = re.compile(r"double|single|u?int\d+")
LONGER = 10  # samples outnumber the positions or weights that are saved with them by far more


def open_npy(path: Path) -> Recording:
    def mapped() -> np.ndarray:
        return np.load(path, mmap_mode="r")  # anew each time, as a lasting map would fill memory

    try:
        mapped()
    except (ValueError, EOFError, SyntaxError, TokenError) as error:
        raise ValueError(f"{path} is not a whole .npy array of numbers") from error
    return replace(_recording(path, f"the array in {path}", mapped), format="NumPy")


def container_of(path: Path, head: bytes) -> str | None:
    """The kind of file, if it is one that holds named variables."""
    if head.startswith(b"MATLAB 7.3"):
        return "MATLAB 7.3"
    if head.startswith(b"\x89HDF\r\n") or path.suffix.lower() in (".h5", ".hdf5"):
        return "HDF5"
    if head.startswith(b"MATLAB 5.0") or path.suffix.lower() == ".mat":
        return "MATLAB"
    return "NumPy archive" if path.suffix.lower() == ".npz" else None


def open_variable(path: Path, container: str, name: str | None) -> Recording:
    """The variable of this name, or the only one that can be the samples."""
    try:
        variables = _variables(path, container)
    except ImportError as error:
        raise ValueError(f"reading {path} needs {error.name}; see gr-ortho doctor") from error
    except Exception as error:  # the readers raise nearly every kind on a damaged file
        advice = "; from Octave, save it with -v7" if container == "MATLAB" else ""
        raise ValueError(f"{path} cannot be read as {container}: {error}{advice}") from error
    chosen = _choose(path, variables, name)
    frequency = _stated(path, variables, chosen, FREQUENCY_NAME)
    return replace(
        _recording(path, f"'{chosen}' in {path}", lambda: variables[chosen]),
        sample_rate=_stated(path, variables, chosen, RATE_NAME),
        frequency=frequency,
        captures=(Capture(0, frequency, None),) if frequency else (),
        format=f"{container}, variable {chosen}",
    )


def _variables(path: Path, container: str) -> Variables:
    if container == "NumPy archive":
        with np.load(path) as archive:
            return dict(_flattened(dict(archive)))
    if container == "MATLAB":
        from scipy.io import loadmat

        with path.open("rb") as file:
            return dict(_flattened(loadmat(file, simplify_cells=True)))
    import h5py

    with h5py.File(path, "r") as root:
        return _hdf5_variables(path, root, container)


class _Dataset:
    """Opens its file for each read, since HDF5 locks an open file and misses changes to it."""

    def __init__(self, path: Path, item: Any) -> None:
        self.path, self.name = path.absolute(), item.name
        self.shape, self.dtype, self.size = item.shape, item.dtype, item.size

    def __getitem__(self, index: Any) -> Any:
        import h5py

        with h5py.File(self.path, "r") as root:
            return root[self.name][index]


def _hdf5_variables(path: Path, root: Any, container: str) -> Variables:
    import h5py

    variables: Variables = dict(_flattened(root.attrs))

    def note(name: str, item: Any) -> None:
        if name.startswith("#"):  # MATLAB's own bookkeeping
            return
        kind = np.asarray(item.attrs.get("MATLAB_class", "double"), "S").item().decode()
        is_numbers = MATLAB_NUMBER.fullmatch(kind) and "MATLAB_empty" not in item.attrs
        if isinstance(item, h5py.Dataset) and is_numbers and item.size and _is_numeric(item.dtype):
            variables[name] = _Dataset(path, item)
        variables.update(_flattened(item.attrs, f"{name}/"))
        is_cells = isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype)
        if is_cells and container == "MATLAB 7.3":
            for number, reference in enumerate(np.ravel(item), 1):
                note_all(f"{name}/{number}", root[reference])

    def note_all(name: str, item: Any) -> None:
        note(name, item)
        if isinstance(item, h5py.Group):
            item.visititems(lambda inner, each: note(f"{name}/{inner}", each))

    root.visititems(note)
    return variables


def _flattened(fields: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    for name, value in fields.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}/")
        elif hasattr(value, "_fieldnames"):  # a structure that SciPy left as an object
            yield from _flattened(vars(value), f"{prefix}{name}/")
        elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
            # MATLAB counts its cells from 1, down the columns.
            cells = value if isinstance(value, list) else value.ravel("F")
            numbered = {str(number): cell for number, cell in enumerate(cells, 1)}
            yield from _flattened(numbered, f"{prefix}{name}/")
        elif isinstance(value, np.ndarray | np.number | int | float):
            array = np.asarray(value)
            if not name.startswith("__") and array.size and _is_numeric(array.dtype):
                yield prefix + name, array


def _parts(dtype: np.dtype) -> tuple[str, str] | None:
    """The fields that hold I and Q, if complex numbers are kept as pairs."""
    names = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    return next(((names[i], names[q]) for i, q in PART_NAMES if names.keys() == {i, q}), None)


def _is_numeric(dtype: np.dtype) -> bool:
    return dtype.kind in "iufc" or _parts(dtype) is not None


def _choose(path: Path, variables: Variables, name: str | None) -> str:
    arrays = {key: max(value.shape) for key, value in variables.items() if value.size > 1}
    if not arrays:
        raise ValueError(f"{path} holds no array of numbers")
    listed = ", ".join(f"{key} {variables[key].shape}" for key in list(arrays)[:20])
    if name is not None:
        for spelling in (name.strip("/"), name.replace(".", "/")):
            if spelling in arrays:
                return spelling
        raise ValueError(f"{path} has no array '{name}'; it has {listed}")
    longest, *others = sorted(arrays, key=lambda key: -arrays[key])
    if others and arrays[others[0]] * LONGER > arrays[longest]:
        raise ValueError(
            f"{path} holds several arrays: {listed}; name one with --variable, or as {path}:NAME"
        )
    if others:
        warnings.warn(f"{path}: using '{longest}', by far the longest of {listed}", stacklevel=3)
    return longest


def _stated(path: Path, variables: Variables, chosen: str, names: re.Pattern) -> float | None:
    """The number in hertz that goes by one of these names, nearest to the samples."""
    found: dict[int, dict[str, float]] = {}
    for key, value in variables.items():
        *groups, name = key.split("/")
        is_number = value.size == 1 and value.dtype.kind in "iuf"
        if is_number and names.fullmatch(name.lower().replace("_", "")):
            nearness = len(groups) if chosen.split("/")[: len(groups)] == groups else -1
            found.setdefault(nearness, {})[key] = float(np.asarray(value[()]).item())
    if not found:
        return None
    nearest = found[max(found)]
    hertz, *others = set(nearest.values())
    if others or not 0 < hertz <= MAX_HERTZ:
        said = " and ".join(f"{key} = {value:g}" for key, value in nearest.items())
        warnings.warn(f"{path}: ignoring {said}, as that is not one number above 0", stacklevel=3)
        return None
    return hertz


def _recording(path: Path, title: str, array: Callable[[], Any]) -> Recording:
    shape, dtype = array().shape, array().dtype
    usable = shape and sum(size != 1 for size in shape) <= 2 and _is_numeric(dtype)
    require(usable, title, f"{dtype} {shape}", "numbers on 1 or 2 axes")
    time = max(reversed(range(len(shape))), key=lambda axis: shape[axis])
    parts, size = _parts(dtype), int(np.prod(shape))

    def source(start: int, count: int) -> np.ndarray:
        values = np.array(array()[(slice(None),) * time + (slice(start, start + count),)])
        if parts:
            values = values[parts[0]] + 1j * values[parts[1]]
        return np.moveaxis(values, time, -1).reshape(-1, count)

    length = shape[time] if size else 0
    return Recording(
        (path,), size // (length or 1), length, bool(parts) or dtype.kind == "c", source
    )
