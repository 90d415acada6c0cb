# SPDX-License-Identifier: GPL-3.0-or-later
"""The defaults on random scenes, beside an oracle and a plain method. See docs/trials.md."""
