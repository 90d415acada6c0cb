# SPDX-License-Identifier: GPL-3.0-or-later
"""One module for each paper. Its ``run(report)`` adds that paper's tables and pictures."""
