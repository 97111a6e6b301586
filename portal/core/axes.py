"""Round numbers for a chart's axis, on a page or on paper."""

from decimal import Decimal


def round_step(largest: Decimal, steps: int) -> Decimal:
    """Return the smallest round distance between gridlines at which this many reach the largest value."""
    least_step = max(largest, Decimal(steps)) / steps
    scale = Decimal(10) ** least_step.adjusted()
    candidates = (scale * tenths / 10 for tenths in (10, 15, 20, 25, 30, 40, 50, 60, 80, 100))
    return next(step for step in candidates if step >= least_step and step == int(step))
