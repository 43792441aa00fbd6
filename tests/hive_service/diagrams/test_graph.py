from xml.etree import ElementTree

from hive_service.diagrams import graph
from protocol.subsystem import Alphabet, Subsystem
from tests.hive_service.samples import LOOP, MARKUP


def with_role(subsystem, role):
    return [element for element in ElementTree.fromstring(graph.render(subsystem)) if element.get("class") == role]


def test_each_state_and_each_transition_is_drawn():
    assert [name.text for name in with_role(LOOP, "ink")] == ["0", "1", "2"]
    assert sorted(edge[0].text for edge in with_role(LOOP, "edge")) == [MARKUP, "ack", "ack", "send", "send"]


def test_an_extracted_subsystem_has_its_names_on_the_states():
    alphabet = Alphabet(naming="states", actions=["idle", "busy"])
    subsystem = Subsystem(alphabet=alphabet, states=2, transitions=[(0, 1, 1), (1, 0, 0)])
    assert [name.text for name in with_role(subsystem, "ink")] == ["idle", "busy"]


def test_states_that_the_initial_one_does_not_reach_get_a_place_of_their_own():
    subsystem = Subsystem(alphabet=LOOP.alphabet, states=3, transitions=[(1, 0, 2), (2, 0, 1)])
    assert len({(box.get("x"), box.get("y")) for box in with_role(subsystem, "box")}) == 3
