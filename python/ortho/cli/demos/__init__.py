# SPDX-License-Identifier: GPL-3.0-or-later
"""One module for each family. Its ``run(figure)`` draws, and returns a title and named results."""
