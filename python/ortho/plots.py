# SPDX-License-Identifier: GPL-3.0-or-later
"""Plots on Matplotlib axes. Each makes its own axes if it is given none, and returns them."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .array import Array
from .beams import beam_pattern, capon_spectrum

FLOOR_DB = -70.0


def _or_new(axes: Axes | None) -> Axes:
    if axes is not None:
        return axes
    from matplotlib import pyplot  # picks a GUI backend, which callers with axes may not want

    return pyplot.subplots()[1]


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(power, 10 ** (FLOOR_DB / 10)))


def azimuth_grid(array: Array) -> np.ndarray:
    """The full circle, or its front half for an array that cannot tell front from back."""
    flat = np.ptp(array.positions[:, 0]) < 1e-9
    return np.linspace(-90, 90, 1801) if flat else np.linspace(-180, 180, 3601)


def plot_gains(
    azimuths: np.ndarray,
    gains: Mapping[str, np.ndarray],
    look: float | None = None,
    nulls: Sequence[float] = (),
    axes: Axes | None = None,
) -> Axes:
    """Named complex gains against azimuth, with the look and null directions marked."""
    axes = _or_new(axes)
    for label, gain in gains.items():
        axes.plot(azimuths, _decibels(np.abs(gain) ** 2), label=label)
    marks = [("look", "tab:green", [] if look is None else [look]), ("unwanted", "tab:red", nulls)]
    for label, colour, angles in marks:
        for index, angle in enumerate(angles):
            wrapped = (angle + 180) % 360 - 180
            axes.axvline(wrapped, color=colour, linestyle=":", label=None if index else label)
    axes.set(xlabel="azimuth (degrees)", ylabel="gain (dB)", xlim=(azimuths[0], azimuths[-1]))
    axes.set_ylim(bottom=FLOOR_DB)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", fontsize="small")
    return axes


def plot_pattern(
    weights: ArrayLike | Mapping[str, ArrayLike],
    array: Array,
    frequency: float,
    *,
    look: float | None = None,
    nulls: Sequence[float] = (),
    elevation: float = 0.0,
    covariance: ArrayLike | None = None,
    axes: Axes | None = None,
) -> Axes:
    """The narrowband pattern of one set of weights, or of several by name.

    ``covariance`` adds the Capon spectrum, which peaks where the emitters are. Peaks in the wrong
    places, or none, mean that the channel order, the sense of the angles or the calibration is off.
    """
    named = weights if isinstance(weights, Mapping) else {"beam": weights}
    azimuths = azimuth_grid(array)
    gains = {
        label: beam_pattern(each, array, frequency, azimuths, elevation)
        for label, each in named.items()
    }
    if covariance is not None:
        spectrum = capon_spectrum(covariance, array, frequency, azimuths, elevation)
        gains["emitters (Capon)"] = np.sqrt(spectrum / spectrum.max())
    return plot_gains(azimuths, gains, look, nulls, axes)


def plot_learning_curves(
    curves: Mapping[str, tuple[ArrayLike, ArrayLike]],
    quantity: str = "SINR (dB)",
    optimum: float | None = None,
    axes: Axes | None = None,
) -> Axes:
    """Named (sample numbers, values) pairs."""
    axes = _or_new(axes)
    for label, (samples, values) in curves.items():
        axes.plot(samples, values, label=label)
    if optimum is not None:
        axes.axhline(optimum, color="black", linestyle="--", linewidth=1, label="optimum")
    axes.set(xlabel="samples", ylabel=quantity)
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    return axes


def plot_constellation(soft: ArrayLike, points: ArrayLike, axes: Axes | None = None) -> Axes:
    """Soft symbols, with the constellation's points marked."""
    axes = _or_new(axes)
    axes.plot(np.real(soft), np.imag(soft), ".", markersize=2, alpha=0.6)
    axes.plot(np.real(points), np.imag(points), "k+")
    reach = 1.8 * np.abs(points).max()
    axes.set(xlabel="I", ylabel="Q", xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    return axes
