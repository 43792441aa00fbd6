"""Statements as a trace or a report names them: `FILE:LINE: TEXT`."""

from worker_client.languages.guarded.program import Places, Site


def line_of(places: Places, offset: int) -> str:
    """`FILE:LINE`, from a place that may also have a column."""
    place = places.place(offset)
    front = place.rpartition(":")[0]
    return front if front.rpartition(":")[2].isdecimal() and ":" in front else place


def spelled(places: Places, site: Site) -> str:
    calls = ", ".join(f"in {text} at {line_of(places, offset)}" for offset, text in site.calls)
    return f"{line_of(places, site.offset)}: {site.text}" + (f"  ({calls})" if calls else "")
