"""A counterexample in each of its three saved forms."""

import re
from xml.etree import ElementTree

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from hive_service.diagrams import aut, mermaid, svg
from protocol.results import Step, Violation
from tests.hive_service.samples import CONTROLS, DEADLOCK, LASSO, MARKUP, all_named, transfer


def elements(text, tag):
    return list(ElementTree.fromstring(text).iter(f"{{http://www.w3.org/2000/svg}}{tag}"))


def test_mermaid_joins_the_components_of_each_step():
    assert [line.strip() for line in mermaid.render(DEADLOCK).splitlines()] == [
        "sequenceDiagram",
        "participant c0 as sender",
        "participant c1 as channel",
        "participant c2 as receiver",
        "c0->c1: 1. send(1)<br/>sender = waiting<br/>channel.n = 1",
        "Note over c1: 2. tau (lose)<br/>channel.n = 0",
        "c0->c1: 3. reset",
        "c1->c2: 3.",
        "Note over c0,c2: deadlock",
    ]


def test_svg_has_a_dot_for_each_component_of_each_step():
    drawn = svg.render(DEADLOCK)
    assert [dot[0].text for dot in elements(drawn, "circle")] == [
        *("sender", "channel"),
        "channel",
        *("sender", "channel", "receiver"),
    ]
    assert {"send(1)", "sender = waiting, channel.n = 1", "deadlock"} <= {t.text for t in elements(drawn, "text")}


def test_svg_wraps_a_long_value_and_loses_none_of_it():
    value = f"Buffer({', '.join(map(str, range(100)))})"
    violation = Violation(kind="deadlock", trace=[Step(action="put", components=["b"], changes={"b": value})])
    assert f"b = {value}" in " ".join(text.text for text in elements(svg.render(violation), "text"))


def test_aut_is_one_path():
    assert aut.render(DEADLOCK) == 'des (0,3,4)\n(0,"send(1)",1)\n(1,"tau",2)\n(2,"reset",3)\n'


def test_a_loop_is_framed_and_closes_the_lts():
    assert aut.render(LASSO) == 'des (0,3,3)\n(0,"send(1)",1)\n(1,"tau",2)\n(2,"reset",1)\n'
    lines = [line.strip().partition("<br/>")[0] for line in mermaid.render(LASSO).splitlines()]
    assert lines[4:7] == ["c0->c1: 1. send(1)", "loop steps 2 to 3 repeat forever", "Note over c1: 2. tau (lose)"]
    assert lines[-2] == "end"
    drawn = svg.render(LASSO)
    (frame,) = (box for box in elements(drawn, "rect") if box.get("class") == "loop")
    top, bottom = float(frame.get("y")), float(frame.get("y")) + float(frame.get("height"))
    assert [top < float(dot.get("cy")) < bottom for dot in elements(drawn, "circle")] == [False] * 2 + [True] * 4


def test_a_loop_that_mermaid_has_no_room_for_still_opens_with_its_first_step():
    drawn = mermaid.render(LASSO.model_copy(update={"trace": LASSO.trace * 1000}))
    opening, first, gap, following = drawn[drawn.index("loop steps") :].splitlines()[:4]
    assert (opening, first.partition("<br/>")[0].split(": ")[1]) == (
        "loop steps 2 to 3000 repeat forever",
        "2. tau (lose)",
    )
    left_out = int(re.search(r"([\d,]+) steps of the loop not drawn", gap)[1].replace(",", ""))
    assert f": {3 + left_out}. " in following
    assert len(drawn) <= mermaid.MAX_CHARACTERS


def test_a_cut_short_form_opens_its_loop_with_the_first_visible_action():
    drawn = svg.render(LASSO.model_copy(update={"trace": LASSO.trace * 3}), last=1, short=True)
    texts = [text.text for text in elements(drawn, "text")]
    assert [text for text in texts if text.isdigit()] == ["3", "9"]
    assert {"1 earlier step not drawn", "3 steps of the loop not drawn"} <= set(texts)


def test_a_run_that_stays_in_its_last_state_has_no_loop_of_steps():
    stays = LASSO.model_copy(update={"loop_start": 3})
    assert aut.render(stays) == aut.render(DEADLOCK)
    assert "Note over c0,c2: the run stays in this state forever" in mermaid.render(stays)
    assert "the run stays in this state forever" in svg.render(stays)


def test_the_short_form_draws_only_visible_actions_under_their_own_numbers():
    texts = {text.text for text in elements(svg.render(DEADLOCK, short=True), "text")}
    assert texts == {"sender", "channel", "receiver", "1", "send(1)", "3", "reset", "deadlock"}


MESSAGES = Violation(
    kind="deadlock",
    trace=[transfer("P!a"), transfer("R!b"), transfer("R!a"), transfer("Q?b"), transfer("Q?a"), transfer("Q!x", "P?x")],
)


def test_an_arrow_leads_from_the_oldest_equal_send_to_each_receive():
    assert [line.strip() for line in mermaid.render(MESSAGES).splitlines() if "->" in line] == [
        "c1->>c2: c!b (sent in step 2)",
        "c0->>c2: c!a (sent in step 1)",
        "c2->>c0: c!x",
    ]
    drawn = svg.render(MESSAGES)
    dots = [(dot.get("cx"), dot.get("cy")) for dot in elements(drawn, "circle")]
    arrows = [line for line in elements(drawn, "line") if line.get("class") == "link"]
    assert [dots.index((arrow.get("x1"), arrow.get("y1"))) for arrow in arrows] == [1, 0, 6]
    assert len(elements(drawn, "polygon")) == 3


def test_a_cut_diagram_still_has_the_arrow_of_a_message_that_was_sent_before():
    drawn = svg.render(MESSAGES, last=2)
    assert [line[0].text for line in elements(drawn, "line") if line.get("class") == "link"] == ["c!a", "c!x"]


def test_a_cut_diagram_keeps_the_last_steps_and_says_so():
    texts = {text.text for text in elements(svg.render(DEADLOCK, last=1), "text")}
    assert {"2 earlier steps not drawn", "3", "reset"} <= texts
    assert "send(1)" not in texts


def test_a_violation_in_the_initial_state_can_be_saved():
    violation = Violation(kind="deadlock", trace=[])
    assert aut.render(violation) == "des (0,0,1)\n"
    assert mermaid.render(violation).endswith("Note over c0: deadlock\n")
    assert elements(svg.render(violation), "text")[-1].text == "deadlock"


@given(st.text())
@example(MARKUP)
@example(CONTROLS)
@example("end; %%{init: {}}%% #35; $$x$$\n")
def test_any_text_from_a_model_stays_text(text):
    violation = all_named(text)
    tags = {element.tag.partition("}")[2] for element in ElementTree.fromstring(svg.render(violation)).iter()}
    assert tags <= {"svg", "rect", "line", "circle", "text", "title"}

    assert re.fullmatch(r'des \(0,1,2\)\n\(0,"[^\n\r\0]*",1\)\n', aut.render(violation))

    lines = mermaid.render(violation).splitlines()
    assert len(lines) == (4 if text == "other" else 5)
    assert not re.search(r'[<>;#%$&"`{}]', re.sub(r"#\d+;|<br/>|c0->c1", "", "".join(lines)))


def deadlock_after(count, value="", components=("a", "b")):
    steps = [Step(action=f"step({n})", components=list(components), changes={"x": f"{value}{n}"}) for n in range(count)]
    return Violation(kind="deadlock", trace=steps)


def javascript_length(text):
    return len(text.encode("utf-16-le")) // 2


@pytest.mark.parametrize("value", ["", ";" * 40, "\U0001d431" * 40])
def test_mermaid_keeps_as_many_of_the_last_steps_as_it_may_and_counts_the_others(value):
    text = mermaid.render(deadlock_after(6000, value))
    assert 49_500 < javascript_length(text) <= 50_000
    drawn = [int(number) for number in re.findall(r"c0->c1: (\d+)\. ", text)]
    assert drawn == list(range(drawn[0], 6001))
    assert f"{drawn[0] - 1:,} earlier steps not drawn" in text
    assert text.endswith("deadlock\n")


def test_mermaid_cuts_a_value_only_where_the_diagram_would_not_fit():
    assert "v" * 20_000 in mermaid.render(deadlock_after(2, "v" * 20_000))
    text = mermaid.render(deadlock_after(3, "v" * 20_000))
    assert text.count("(19,516 more characters not drawn)") == 3
    assert "earlier" not in text


def test_mermaid_leaves_out_a_step_that_alone_is_too_large():
    text = mermaid.render(deadlock_after(1, components=[f"component{n}" for n in range(3000)]))
    assert len(text) < 50_000
    assert "1 earlier step not drawn" in text
