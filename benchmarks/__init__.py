# SPDX-License-Identifier: GPL-3.0-or-later
"""Speed and memory, each beside a peer in the same run. Start them with ``./dev bench``."""
