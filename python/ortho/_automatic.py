# SPDX-License-Identifier: GPL-3.0-or-later
"""What the getter of an unset setting returns: the value in use, marked as the block's own choice.

A setter takes such a number as None, so passing it back does not fix the setting.
"""


class AutomaticFloat(float):
    is_automatic = True


class AutomaticInteger(int):
    is_automatic = True


def marked(value: float) -> float:
    return AutomaticInteger(value) if isinstance(value, int) else AutomaticFloat(value)
