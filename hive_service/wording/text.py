"""Text that is safe to show, numbers with their units, and tables."""

from collections.abc import Container, Sequence

# One very long cell must not push every other row's next column off the screen.
_WIDEST_COLUMN = 44


def printable(text: str) -> str:
    """`text` on one line, with control characters and invisible ones spelled out as `\\x1b` is."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def shortened(text: str, width: int) -> str:
    return text if len(text) <= width else text[: max(0, width - 3)] + "..."


def counted(number: int, noun: str) -> str:
    ending = "" if number == 1 else "es" if noun.endswith("s") else "s"
    return f"{number:,} {noun}{ending}"


def size(number: float) -> str:
    for unit in ("B", "KiB", "MiB", "GiB"):
        if number < 1024:
            return f"{number:.1f} {unit}" if number < 10 and unit != "B" else f"{number:.0f} {unit}"
        number /= 1024
    return f"{number:.1f} TiB"


def duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.{2 if seconds < 1 else 1}f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def aligned(rows: Sequence[Sequence[str]], numbers: Container[int] = (), widest: int = _WIDEST_COLUMN) -> list[str]:
    """The lines of an indented table. The columns in `numbers` are aligned to the right."""
    widths = [min(widest, max(map(len, column))) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = (cell.rjust(widths[i]) if i in numbers else cell.ljust(widths[i]) for i, cell in enumerate(row))
        lines.append(("  " + "  ".join(cells)).rstrip())
    return lines
