# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing a word format, and moving between samples and words."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import kernel
from ._checks import require


def to_sc16(samples: ArrayLike) -> np.ndarray:
    """Complex samples, with 1 as full scale, as int16 of shape (..., 2). They saturate."""
    return to_words(samples, 16, 1).astype(np.int16)


def from_sc16(pairs: ArrayLike) -> np.ndarray:
    return np.asarray(pairs) @ [1, 1j] / 32768


def to_words(
    samples: ArrayLike, word_length: int, integer_bits: int, rounding: str = "nearest"
) -> np.ndarray:
    """Samples as the lattice takes them in: int32 of shape (..., 2), saturated."""
    parts = np.stack([np.real(samples), np.imag(samples)], axis=-1).astype(float)
    scaled = np.nan_to_num(parts, posinf=0, neginf=0) * 2.0 ** (word_length - integer_bits)
    limit = 2 ** (word_length - 1)
    rounded = np.floor(scaled + (0.5 if rounding == "nearest" else 0))
    return np.clip(rounded, -limit, limit - 1).astype(np.int32)


def choose_format(
    x: ArrayLike,
    d: ArrayLike | None = None,
    orders: Sequence[int] | None = None,
    *,
    training_starts: Sequence[int] = (0,),
    headroom_db: float = 3.0,
    each_block: bool = False,
    **arguments: Any,
) -> dict[str, Any]:
    """``input_scale`` and ``integer_bits`` from a floating-point run on a capture.

    With ``d`` and ``orders`` they are for ``lattice_filter``, and otherwise for ``lattice_dfe``.
    ``arguments`` are that block's others. The scale brings the capture's peak to 1, and the bits
    hold the largest value that the run stored, with ``headroom_db`` to spare. An equalizer's
    symbols take bits at any scale, so its scale is then raised as far as those bits allow.
    """
    require(abs(headroom_db) <= 200, "headroom_db", headroom_db, "from -200 to 200")
    inputs = np.atleast_2d(x)
    everything = inputs if d is None else np.vstack([inputs, np.asarray(d)])
    peak = float(np.abs(everything[np.isfinite(everything)]).max(initial=0))
    require(peak > 0, "the capture", "empty, silent or not finite", "one with a signal in it")
    if d is None:
        # In fixed point the equalizer has no gain control, so run it with words too wide to matter.
        wide: dict[str, Any] = {"arithmetic": "cordic", "word_length": 32, "integer_bits": 12}
        dfe = kernel.lattice_dfe_cc(**arguments | wide, input_scale=1 / peak)
        decisions = dfe.process(inputs, training_starts, full=True)[1]
        symbols = decisions / (np.sqrt(np.mean(np.abs(decisions) ** 2)) or 1)

        def bits_at(gain: float) -> np.ndarray:
            peaks = _peaks(*_as_filter(gain / peak * inputs, symbols, arguments), arguments)
            return _bits(np.maximum(peaks, gain), headroom_db, each_block)

        gain, bits = 1.0, bits_at(1)
        while np.all(bits_at(gain * 2**0.25) <= bits):
            gain *= 2**0.25
    else:
        require(orders is not None, "orders", None, "given along with d")
        peaks = _peaks(inputs / peak, np.asarray(d) / peak, orders, arguments)
        gain, bits = 1.0, _bits(peaks, headroom_db, each_block)
    return {"input_scale": gain / peak, "integer_bits": bits.tolist()}


def _bits(peaks: np.ndarray, headroom_db: float, each_block: bool) -> np.ndarray:
    bits = 1 + np.ceil(np.log2(np.maximum(peaks, 1)) + headroom_db / 6.02).astype(int)
    return bits if each_block else bits.max()


def _as_filter(
    x: np.ndarray, symbols: np.ndarray, layout: dict[str, Any]
) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """The inputs, desired signal and orders of an equalizer's lattice."""
    sps, forward = layout.get("sps", 2), layout.get("num_taps_forward", 10)
    feedback = layout.get("num_taps_feedback", 10)
    streams = np.vstack([x, x.conj()]) if layout.get("widely_linear") else x
    ages = range(min(sps, forward))
    rows = [row[sps - 1 - age :: sps][: len(symbols)] for age in ages for row in streams]
    orders = [(forward - age - 1) // sps + 1 for age in ages for _ in streams]
    if feedback:
        rows.append(np.pad(symbols, (1, 0))[:-1])
        orders.append(feedback)
    return np.array(rows), symbols, orders


def _peaks(x: np.ndarray, d: np.ndarray, orders: Any, arguments: dict[str, Any]) -> np.ndarray:
    run = kernel.lattice_filter_cc(orders, arguments.get("forgetting", 0.99), 0.01, "givens")
    run.process(x, d)
    return run.peaks()


def hex_lines(words: np.ndarray, word_length: int) -> str:
    """A line of two's-complement hex words for each row, as Verilog's ``$readmemh`` reads them."""
    digits, mask = -(-word_length // 4), (1 << word_length) - 1
    return "".join(" ".join(f"{v & mask:0{digits}x}" for v in row) + "\n" for row in words.tolist())
