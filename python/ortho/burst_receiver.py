# SPDX-License-Identifier: GPL-3.0-or-later
"""Preamble detection and an equalizer, as one block."""

from typing import Any

from numpy.typing import ArrayLike

from ._ortho import bursts, kernel


class burst_receiver_cc(bursts.receiver):
    """Finds known symbols on the antennas, at any level, and equalizes the burst that holds them.

    It looks for the first run of 16 or more known symbols in ``training_sequence``, which may be a
    preamble or a midamble, within 0.5 radians a symbol. They must explain more than the share
    ``threshold`` of the power that is left once interferers are nulled; None suits their number,
    the constellation and the antennas. The output has a ``training_start_tag`` on each burst's
    first symbol. The other arguments, the message ports and the methods are those of
    ``lattice_dfe_cc``.
    """

    def __init__(
        self,
        constellation: Any,
        training_sequence: ArrayLike,
        num_inputs: int = 1,
        sps: int = 2,
        threshold: float | None = None,
        **arguments: Any,
    ) -> None:
        arguments = {name: value for name, value in arguments.items() if value is not None}
        if sps in range(1, 9):
            arguments.setdefault("num_taps_forward", max(10, 5 * sps))
        equalizer = kernel.lattice_dfe_cc(
            constellation, num_inputs, sps, training_sequence=training_sequence, **arguments
        )
        super().__init__(equalizer, threshold, arguments.get("training_start_tag", "corr_est"))
        if "report_interval" in arguments:
            self.set_report_interval(arguments["report_interval"])

    @property
    def equalizer(self) -> "burst_receiver_cc":
        """The block itself, which is its own equalizer."""
        return self

    def latency(self) -> int:
        """Output n + latency() belongs to input n x sps. A new training sequence leaves it."""
        return super().latency()

    def threshold(self) -> float:
        """The share in use."""
        return super().threshold()

    def set_threshold(self, threshold: float | None) -> None:
        """Above 0 and below 1, or None to suit the training sequence."""
        super().set_threshold(threshold)
