"""Figures in a few digits, the same in a summary and in a plot."""

from decimal import ROUND_HALF_EVEN, Context, Decimal


def shown(value: float, rounding: str = ROUND_HALF_EVEN, *, digits: int = 4) -> str:
    """Return a few digits, rounded as `decimal` names it once the noise of floats is gone."""
    clean = Decimal(f"{value:.7g}")
    whole = clean.adjusted() + 1 if clean < 10**6 else 0  # 17,281 is not shown as 17,280
    rounded = Context(prec=max(digits, whole), rounding=rounding).normalize(clean)
    return f"{rounded:,f}" if -7 < rounded.adjusted() < 12 else f"{rounded:g}"


def shown_hours(hours: float) -> str:
    """Return "394.2 h"."""
    return f"{shown(hours)} h"


def shown_duty(duty: float) -> str:
    """Return "12.5%", or "1 in 720" for a share of the slots that is below 1%."""
    return f"1 in {1 / duty:,.0f}" if 0 < duty < 0.01 else f"{100 * duty:.3g}%"
