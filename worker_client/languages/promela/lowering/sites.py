"""The statements of a proctype, for the report of what never ran and of where a process waits."""

from worker_client.languages.guarded.program import Site
from worker_client.languages.promela.front_end.control_graph import Location
from worker_client.languages.promela.front_end.elements import Element
from worker_client.languages.promela.front_end.syntax import Proctype


def site_of(proctype: Proctype, element: Element) -> Site:
    return Site(proctype.name, element.statement.offset, element.statement.text, element.calls)


def waiting_site(proctype: Proctype, location: Location) -> Site:
    """Where there is a choice, it has all the options, at the line of the first."""
    firsts = sorted(location.firsts, key=lambda element: element.statement.offset)
    if not firsts:
        return Site(proctype.name, location.offset, "false")
    texts = [element.statement.text for element in firsts]
    return site_of(proctype, firsts[0])._replace(text=" :: ".join(dict.fromkeys(filter(None, texts))))
