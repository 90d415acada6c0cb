# SPDX-License-Identifier: GPL-3.0-or-later
"""Help for headless flowgraphs."""

from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr


class StatusLog:
    """Keeps every message from a block's ``status`` port, so it suits runs of limited length."""

    def __init__(self, flowgraph: gr.top_block, block: gr.basic_block) -> None:
        self._store = blocks.message_debug()
        flowgraph.msg_connect(block, "status", self._store, "store")

    def reports(self) -> list[dict[str, Any]]:
        count = self._store.num_messages()
        return [pmt.to_python(self._store.get_message(index)) for index in range(count)]

    def values(self, key: str) -> np.ndarray:
        """One key of every report so far."""
        return np.array([report[key] for report in self.reports()])
