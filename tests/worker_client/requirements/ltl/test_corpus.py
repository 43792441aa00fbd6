"""BEEM's LTL questions, each from its property process and from its formula's text."""

import os
from pathlib import Path

import pytest

from tests.models import rows
from worker_client.abilities.parsed import Preserved
from worker_client.engine.engine import Engine
from worker_client.languages import parse
from worker_client.requirements.cycles.extension import CYCLES
from worker_client.requirements.ltl.decision import decide
from worker_client.text.source import read_source

FOLDER = Path(os.environ.get("HIVE_CORPUS", "")) / "dve"
QUICK = ("anderson.2.dve", "rether.1.dve")


def questions():
    table = rows(FOLDER / "ltl.tsv") if "HIVE_CORPUS" in os.environ else []
    return [
        pytest.param(row, id=Path(row["with_property"]).stem, marks=() if row["model"] in QUICK else pytest.mark.slow)
        for row in table
    ]


@pytest.mark.parametrize("row", questions())
def test_the_verdict_is_the_published_one(row):
    # The file is the row's model with one more process, so one compile serves both forms.
    model = parse(read_source(FOLDER / row["with_property"]), "dve")
    properties = [model.own_property(name) for name in model.own_properties()]
    assert len(properties) == 1
    if row["formula"] != "-":
        properties.append(model.ltl_formula(row["formula"]))
    engine = Engine(model.build(Preserved(runs=True)), [CYCLES])
    assert [decide(engine, property, threads=2).verdict for property in properties] == [row["verdict"]] * len(
        properties
    )
