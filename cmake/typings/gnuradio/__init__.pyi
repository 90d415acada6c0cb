# SPDX-License-Identifier: GPL-3.0-or-later
# GNU Radio has no types. Without this, mypy would take the typed gnuradio.ortho for all of it.
from typing import Any

def __getattr__(name: str) -> Any: ...
