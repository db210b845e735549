"""Whether one of our figures agrees with a paper's, and how it is shown."""

import math

FACTOR = 1.5
MARK = "†"


def number(value: float, scale: float = 1, decimals: int = 1) -> str:
    return "–" if math.isnan(value) else f"{round(value * scale, decimals) + 0:.{decimals}f}"


def differs(ours: float, theirs: float, decimals: int = 1, factor: float = FACTOR) -> bool:
    """By sign or by more than `factor`, and by more than rounding both to `decimals` can explain."""
    agrees = ours * theirs > 0 and 1 / factor <= ours / theirs <= factor
    return not (agrees or abs(ours - theirs) <= 10**-decimals)
