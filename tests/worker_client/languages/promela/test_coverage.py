"""`--coverage` lists what `pan` does on the corpus, but for the differences that docs/reference/spin.md gives.

Statements are compared by SPIN's numbers for them, since it gives some in inlines the line of an argument.
"""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.commands import hive_json
from tests.generated.promela_peer import COMPILER, needs_spin
from tests.models import rows
from worker_client.languages import open_source, parse
from worker_client.languages.guarded.places import spelled
from worker_client.languages.promela.front_end.elements import Kind, descendants, linked_body
from worker_client.languages.promela.front_end.syntax import Condition, Else, Exit, Receive, Send
from worker_client.languages.promela.lowering.sites import site_of

CORPUS = Path(os.environ.get("HIVE_CORPUS", "nowhere"), "promela")
TABLE = CORPUS / "expected.tsv"
MODELS = [row["model"] for row in (rows(TABLE) if TABLE.exists() else [])]


def unreached(model, reduction):
    words = ["--language", "promela", "--coverage", "--keep-going", "--no-ltl", "--no-deadlock", reduction]
    result = hive_json("check", model, *words)
    assert result["exhaustive"]
    return {(one["component"], one["source"]) for one in result["unreached"]}


def by_pan(model, folder):
    """Each as its proctype and its number."""

    def run(*command):
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False).stdout

    shutil.copytree(model.parent, folder, dirs_exist_ok=True)
    run("spin", "-o1", "-o2", "-o3", "-a", model.name)
    run(*COMPILER, "-w", "-DSAFETY", "-DNOCLAIM", "-DNOREDUCE", "-DVECTORSZ=8192", "-o", "pan", "pan.c")
    for depth, slots in (("-m20000", "-w18"), ("-m10000000", "-w24")):
        if "depth too small" not in (report := run("./pan", "-A", "-E", "-c0", depth, slots)):
            break
    assert "unreached in" in report, report
    lists = re.findall(r"^unreached in (?:proctype )?(\w+)\n((?:\t.*\n)*)", report, re.MULTILINE)
    return {(name, int(number)) for name, lines in lists for number in re.findall(r", state (\d+), ", lines)}


def differences(model, ours, theirs):
    """Each with its reason, which is `None` if the manual has none."""
    storage = parse(open_source(model, "promela"), "promela")._storage
    can_be_held_back = re.search(r"\b(provided|unless|priority|set_priority)\b", storage.source.text)
    for proctype, graph in storage.population.graphs.items():
        listed = {number for name, number in theirs if name == proctype.name}
        never_ran = {
            one.number
            for one in graph.statements
            if (proctype.name, spelled(storage.source, site_of(proctype, one))) in ours
        }
        elements = {one.number: one for one in descendants(linked_body(proctype, storage.source, []))}
        statements = {one.number for one in graph.statements}
        for number in listed ^ never_ran:
            element = elements.get(number)
            if number in listed:
                reason = only_pans(element, statements)
            else:
                reason = only_ours(element, graph, listed, never_ran, can_be_held_back)
            yield f"{proctype.name} {number}: {element and element.statement.text}", reason


def only_pans(element, statements):
    if element is None or isinstance(element.statement.action, Exit):
        return "the end of a body"
    return None if element.number in statements else "no statement of its own"


def only_ours(element, graph, listed, never_ran, can_be_held_back):
    if element.d_step is not None:
        return "inside a d_step"
    if element.kind is Kind.GOTO:
        return "a jump"
    offering = {
        location.number
        for location in graph.locations
        for first in [*location.firsts, *(step.element for step in location.steps if step.element)]
        if first.number == element.number
    }
    if not offering:
        return "a label at the end" if element.statement.text == "skip" else None
    if offering <= listed:
        return "pan lists the choice or block that it opens"
    ways_in = {
        step.element.number for step in graph.steps() if step.element and step.target and step.target.number in offering
    }
    if element.number not in offering and ways_in and ways_in <= never_ran:
        return "pan takes its choice for reached, since the state after it is"
    if can_be_held_back or isinstance(element.statement.action, Condition | Else | Send | Receive):
        return "a process came to it, and never took it"
    return None


@pytest.mark.slow
@pytest.mark.timeout(1200)
@needs_spin
@pytest.mark.parametrize("name", MODELS)
def test_the_list_is_that_of_pan_reduced_or_not(name, tmp_path):
    ours = unreached(CORPUS / name, "--no-reduce")
    assert unreached(CORPUS / name, "--reduce") == ours
    found = dict(differences(CORPUS / name, ours, by_pan(CORPUS / name, tmp_path)))
    print(f"{len(ours)} unreached; differences: {sorted(map(str, found.values()))}")
    assert [statement for statement, reason in found.items() if reason is None] == []
