# SPDX-License-Identifier: GPL-3.0-or-later
"""A live beam pattern for Qt GUI flowgraphs."""

from collections.abc import Sequence

import numpy as np
import pmt
from gnuradio import gr
from PyQt5 import QtCore, QtWidgets

# isort: split
# Matplotlib takes whichever Qt binding is already imported, and GNU Radio's is PyQt5.
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure

from ._checks import require, require_positive
from .array import Array
from .beams import beam_pattern, capon_spectrum, sample_covariance
from .plots import azimuth_grid

FLOOR_DB = -60.0
BEARING_DB = 2.5
"""Where the bearings' marks lie, just over the peaks."""


def _vector(message: object, key: str) -> np.ndarray | None:
    """A status's entry, if it is a vector of numbers."""
    if not pmt.is_dict(message):
        return None
    found = pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)
    return np.nan_to_num(pmt.to_python(found)) if pmt.is_uniform_vector(found) else None


class beam_pattern_sink(gr.sync_block):
    """Draws the narrowband weights that reach its ``status`` port, with look and null directions.

    A direction finder's ``status`` may go to the same port, and adds its spectrum and bearings.
    With ``capon`` it has an input for each sensor, and overlays where the emitters are.
    """

    def __init__(
        self,
        array: Array,
        frequency: float,
        look: float | None = None,
        nulls: Sequence[float] = (),
        *,
        elevation: float = 0.0,
        polar: bool = False,
        capon: bool = False,
        update_time: float = 0.2,
    ) -> None:
        require_positive("update_time", update_time)
        has_application = QtWidgets.QApplication.instance() is not None
        require(has_application, "the QApplication", "missing", "made before this block")
        super().__init__("beam_pattern_sink", [np.complex64] * len(array) if capon else None, None)
        self._array, self._elevation, self._polar = array, elevation, polar
        self._azimuths = azimuth_grid(array)[::5]
        self._weights: np.ndarray | None = None
        self._covariance: np.ndarray | None = None
        self._finding: tuple[np.ndarray, np.ndarray] | None = None  # spectrum and azimuths
        self._wants_samples, self._notice = True, ""
        self.set_frequency(frequency)
        self.set_directions(look, nulls)
        self.message_port_register_in(pmt.intern("status"))
        self.set_msg_handler(pmt.intern("status"), self._take_status)

        self._canvas = FigureCanvasQTAgg(Figure(figsize=(5, 3.5)))
        self._canvas.setMinimumSize(360, 280)
        self._make_axes(capon)
        self._timer = QtCore.QTimer(self._canvas)
        self._timer.timeout.connect(self.redraw)
        self._timer.start(round(1000 * update_time))

    def qwidget(self) -> QtWidgets.QWidget:
        return self._canvas

    def set_frequency(self, frequency: float) -> None:
        require_positive("frequency", frequency)
        self._frequency = frequency

    def set_directions(self, look: float | None, nulls: Sequence[float] = ()) -> None:
        self._directions = [] if look is None else [look], [np.ravel(each)[0] for each in nulls]

    def work(self, inputs: list[np.ndarray], _outputs: list[np.ndarray]) -> int:
        if self._wants_samples:
            self._wants_samples = False
            recent = sample_covariance([each[:4096] for each in inputs])
            self._covariance = (
                recent if self._covariance is None else (self._covariance + recent) / 2
            )
        return len(inputs[0])

    def _take_status(self, message: object) -> None:
        weights, spectrum = _vector(message, "weights"), _vector(message, "spectrum")
        azimuths = _vector(message, "azimuths")
        if spectrum is not None and azimuths is not None and len(spectrum) > 0:
            self._finding = spectrum.real, azimuths.real
        elif weights is not None and len(weights) == len(self._array):
            self._weights, self._notice = weights, ""
        else:
            self._notice = f"status must carry {len(self._array)} weights, one for each sensor"

    def _show_legend(self, names: set[str]) -> None:
        """Adds these lines to the legend."""
        if names <= self._named:
            return
        self._named |= names
        figure = self._canvas.figure
        figure.legends.clear()
        shown = [line for name, line in self.lines.items() if name in self._named]
        figure.legend(handles=shown, loc="upper center", ncol=4, fontsize="small")

    def _make_axes(self, capon: bool) -> None:
        area = (0.05, 0.1, 0.9, 0.78) if self._polar else (0.13, 0.17, 0.84, 0.71)
        axes = self._axes = self._canvas.figure.add_axes(area, polar=self._polar)
        styles = {"beam": "C0-", "emitters (Capon)": "C1-", "look": "g:", "nulls": "r:"}
        styles |= {"spectrum": "C4-", "bearings": "kv"}
        self.lines = {
            name: axes.plot([], [], style, label=name)[0] for name, style in styles.items()
        }
        self._named: set[str] = set()
        self._show_legend({"beam", "emitters (Capon)"} if capon else {"beam"})
        axes.set_ylim(FLOOR_DB, 5)
        axes.grid(True, alpha=0.3)
        if self._polar:
            axes.set(theta_direction=-1, theta_offset=np.pi / 2, yticks=[-40, -20, 0])
            if self._azimuths[-1] < 180:
                axes.set_xlim(-np.pi / 2, np.pi / 2)
        else:
            axes.set(xlim=self._azimuths[[0, -1]], xlabel="azimuth (degrees)", ylabel="gain (dB)")

    def redraw(self) -> None:
        """Runs in the GUI's thread."""
        unit = np.pi / 180 if self._polar else 1
        where = (self._array, self._frequency, self._azimuths, self._elevation)
        powers = {}
        if self._weights is not None:
            powers["beam"] = np.abs(beam_pattern(self._weights, *where)) ** 2
        if self._covariance is not None:
            spectrum = capon_spectrum(self._covariance, *where)
            powers["emitters (Capon)"] = spectrum / spectrum.max()
        for name, power in powers.items():
            decibels = 10 * np.log10(np.maximum(power, 10 ** (FLOOR_DB / 10)))
            self.lines[name].set_data(self._azimuths * unit, decibels)
        if self._finding is not None:
            levels, bearings = self._finding
            circle = np.linspace(-180, 180, len(levels), endpoint=False)
            levels = np.interp(self._azimuths, circle, levels, period=360)
            self.lines["spectrum"].set_data(self._azimuths * unit, np.maximum(levels, FLOOR_DB))
            self.lines["bearings"].set_data(bearings * unit, np.full(len(bearings), BEARING_DB))
        for name, angles in zip(["look", "nulls"], self._directions, strict=True):
            wrapped = (np.array(angles) + 180) % 360 - 180
            self.lines[name].set_data(
                np.repeat(wrapped * unit, 3), [FLOOR_DB, 5, np.nan] * len(angles)
            )
        self._show_legend({name for name, line in self.lines.items() if len(line.get_xdata())})
        self._axes.set_title(self._notice, color="red", fontsize="small", y=0.5)
        self._wants_samples = True
        self._canvas.draw_idle()
