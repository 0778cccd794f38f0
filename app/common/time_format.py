"""Lengths of time as people read them."""


def clock_text(seconds: float, decimals: int = 0) -> str:
    """04:07, or 1:04:07 from an hour on. Like a stopwatch, it never rounds up to the next second."""
    total_s = round(abs(seconds), decimals) if decimals else int(abs(seconds) + 1e-6)
    minutes, rest_s = divmod(total_s, 60)
    hours, minutes = divmod(int(minutes), 60)
    text = f"{minutes:02d}:{rest_s:0{decimals + 3 if decimals else 2}.{decimals}f}"
    if hours:
        text = f"{hours}:{text}"
    return f"−{text}" if seconds < 0 and total_s else text
