# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibrations and beamformer weights as JSON files. The functions are also the blocks' methods.

docs/calibration.md describes the formats. Every later release must read every earlier version.
"""

import json
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from . import _ortho
from ._atomic import atomic_path

CALIBRATION = "gr-ortho calibration"
WEIGHTS = "gr-ortho weights"
VERSIONS = {CALIBRATION: 2, WEIGHTS: 1}


def save_calibration(calibrator: Any, path: str | Path) -> None:
    """Write the calibration of each frequency. That in force is the last."""
    if not calibrator.calibrated():
        raise ValueError(f"there is no calibration yet to save as {path}")
    entries = [
        {
            "frequency": each["frequency"],
            "delays": each["delays"].tolist(),
            "gains": _pairs(each["gains"]),
            "quality": each["measured_quality"].tolist(),
            "responses": [_pairs(_trimmed(taps)) for taps in each["responses"]],
        }
        for each in calibrator.calibrations()
    ]
    _write(Path(path), CALIBRATION, {"calibrations": entries})


def load_calibration(calibrator: Any, path: str | Path) -> None:
    """Add a file's calibrations, and put that for the present frequency in force.

    If it has none for that frequency, it takes the last, and warns.
    """
    with _reading(Path(path), CALIBRATION) as fields:
        # Version 1 is one calibration, with flat responses.
        entries = [fields | {"responses": []}] if fields["version"] == 1 else fields["calibrations"]
        calibrator.set_calibrations(
            [
                {key: entry[key] for key in ("delays", "quality", "frequency")}
                | {"gains": _numbers(entry["gains"])}
                | {"responses": [_numbers(taps) for taps in entry["responses"]]}
                for entry in entries
            ]
        )
    _warn_of_another_frequency(path, calibrator.calibration()["frequency"], calibrator.frequency())


def save_weights(beamformer: Any, path: str | Path) -> None:
    """Write the weights, with the constraints that they meet and any steering."""
    constraints, response = beamformer.constraints()
    fields = {"sensors": beamformer.num_inputs(), "weights": _pairs(beamformer.weights())}
    fields |= {"constraints": _pairs(constraints), "response": _pairs(response)}
    if hasattr(beamformer, "steer"):
        names = [
            "azimuth",
            "elevation",
            "nulls",
            "frequency",
            "derivatives",
            "elevation_derivatives",
        ]
        fields["steering"] = {name: getattr(beamformer, name)() for name in names}
    _write(Path(path), WEIGHTS, fields)


def load_weights(beamformer: Any, path: str | Path) -> None:
    """Restore the constraints or steering, and the weights. ``set_adapt(False)`` holds them."""
    with _reading(Path(path), WEIGHTS) as fields:
        weights = _numbers(fields["weights"])
        saved, own = (
            (fields["sensors"], len(weights)),
            (beamformer.num_inputs(), len(beamformer.weights())),
        )
        if saved != own:
            raise ValueError(
                f"it has {saved[0]} sensors and {saved[1]} weights, not {own[0]} and {own[1]}"
            )
        before = beamformer.weights()
        if hasattr(beamformer, "steer"):
            steering = fields.get("steering", {})
            undo = {name: getattr(beamformer, name)() for name in steering}
            beamformer.steer(**steering)
        else:
            undo = dict(zip(["constraints", "response"], beamformer.constraints(), strict=True))
            beamformer.set_constraints(
                _numbers(fields["constraints"]), _numbers(fields["response"])
            )
        try:
            beamformer.set_weights(weights)
        except ValueError:
            (getattr(beamformer, "steer", None) or beamformer.set_constraints)(**undo)
            beamformer.set_weights(before)
            raise
    if "frequency" in undo:
        _warn_of_another_frequency(path, beamformer.frequency(), undo["frequency"])


def _warn_of_another_frequency(path: str | Path, saved: float | None, now: float | None) -> None:
    if saved and now and abs(saved - now) > 1e-6 * saved:
        message = f"{path} was saved at {saved:.10g} Hz, but the frequency is {now:.10g} Hz"
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def _trimmed(taps: np.ndarray) -> np.ndarray:
    """Without the zeros that both ends have, so that the middle tap stays so."""
    used = np.flatnonzero(taps)
    spare = min(used[0], len(taps) - 1 - used[-1])
    return taps[spare : len(taps) - spare]


def _pairs(values: np.ndarray) -> Any:
    return np.stack([values.real, values.imag], axis=-1).tolist()


def _numbers(pairs: Any) -> np.ndarray:
    values = np.asarray(pairs, float) @ [1, 1j]
    return values if values.imag.any() else values.real


def _write(path: Path, kind: str, fields: dict[str, Any]) -> None:
    entries = {"format": kind, "version": VERSIONS[kind]} | fields
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    with atomic_path(path) as temporary:
        temporary.write_text("{\n" + ",\n".join(lines) + "\n}\n")


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[dict[str, Any]]:
    try:
        fields = json.loads(path.read_bytes())
        if not isinstance(fields, dict) or fields.get("format") != kind:
            raise ValueError(f"it is not a {kind} file")
        if fields["version"] not in range(1, VERSIONS[kind] + 1):
            raise ValueError(f"its version is {fields['version']}, so it needs a newer gr-ortho")
        yield fields
    except KeyError as error:
        raise ValueError(f"cannot load {path}: it lacks {error}") from None
    except (ValueError, TypeError, AttributeError) as error:
        raise ValueError(f"cannot load {path}: {str(error).splitlines()[0]}") from error


def _if_named(action: Callable[[Any, str], None]) -> Callable[[Any, str], None]:
    """For Companion, whose file fields may be empty, and where an exception ends the flowgraph."""

    def method(block: Any, path: str) -> None:
        """The same unless the path is empty, and a failure is only a warning."""
        try:
            if path:
                action(block, path)
        except (ValueError, OSError) as error:
            warnings.warn(str(error), RuntimeWarning, stacklevel=2)

    return method


def _add_methods(classes: list[str], *actions: Callable[[Any, str], None]) -> None:
    for home, name, action in product([_ortho, _ortho.kernel], classes, actions):
        setattr(getattr(home, name), action.__name__, action)
        setattr(getattr(home, name), f"{action.__name__}_if_named", _if_named(action))


_add_methods(["array_calibrator_cc"], save_calibration, load_calibration)
_add_methods(
    [f"{kind}_beamformer_{suffix}" for kind in ("lcmv", "steered") for suffix in ("cc", "ff")],
    save_weights,
    load_weights,
)
