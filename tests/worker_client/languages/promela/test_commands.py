"""Everything that works on other models works on Promela."""

import json
import re
import shutil
from pathlib import Path

import pytest

from tests.commands import EXAMPLES, hive, hive_json

pytestmark = pytest.mark.usefixtures("quick_compiles")

PAYMENT = EXAMPLES / "payment.pml"
MENDED = (PAYMENT, "-D", "NUMBERED", "-D", "ORDERS=4", "--no-ltl", "--workers", 2)
STRATEGIES = [
    pytest.param(["--strategy", "informed"], id="informed"),
    pytest.param(["--strategy", "handoff"], id="handoff", marks=pytest.mark.slow),
    pytest.param(["--strategy", "swarm"], id="swarm", marks=pytest.mark.slow),
    pytest.param(["--no-merge", "--subsystem", "Shop"], id="paper", marks=pytest.mark.slow),
]


@pytest.mark.parametrize("reduction", ["--reduce", pytest.param("--no-reduce", marks=pytest.mark.slow)])
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_strategy_visits_all_states(strategy, reduction):
    states = hive_json("explore", *MENDED[:-2], reduction)["states"]
    result = hive_json("check", *MENDED, *strategy, reduction, "--audit")
    assert (result["verdict"], result["states"]) == ("holds", states)


@pytest.mark.slow
@pytest.mark.parametrize("strategy", [*STRATEGIES, pytest.param(["--bitstate"], id="bitstate")])
def test_a_strategy_finds_the_double_charge(strategy):
    violation = hive_json("check", PAYMENT, "--no-ltl", "--workers", 2, *strategy)["violation"]
    assert violation["detail"].startswith("charged == order")
    assert any("lost: done" in (step["output"] or "") for step in violation["trace"])


def test_a_counterexample_replays_and_is_drawn_with_arrows(tmp_path):
    (tmp_path / "result.json").write_text(json.dumps(hive_json("check", PAYMENT, "--no-ltl")))
    done = hive("replay", PAYMENT, tmp_path / "result.json", "--save-trace", tmp_path / "trace.mmd")
    assert done.returncode == 1 and "payment.pml:15: to_bank!charge(order)" in done.stdout
    assert re.search(r"-+(>>|\)).*charge,1", (tmp_path / "trace.mmd").read_text())


def test_a_submitted_model_takes_its_included_files_and_definitions_along(cluster, tmp_path):
    folder = tmp_path / "project"
    (folder / "parts").mkdir(parents=True)
    shutil.copy(PAYMENT, folder / "parts" / "payment.h")
    (folder / "main.pml").write_text("#include <payment.h>\n")
    cluster.serve()
    words = [folder / "main.pml", "-I", folder / "parts", "--strategy", "handoff", "--no-ltl"]
    mended, faulty = cluster.submit(*words, "-D", "NUMBERED"), cluster.submit(*words)
    shutil.rmtree(folder)
    cluster.worker()
    assert cluster.ask_json("result", mended, "--wait")["verdict"] == "holds"
    assert "parts/payment.h:30" in cluster.ask_json("result", faulty, "--wait")["violation"]["detail"]


@pytest.mark.parametrize("strategy", [pytest.param([], id="alone"), pytest.param(["--strategy", "handoff"], id="hive")])
def test_nr_pr_counts_the_claim_for_properties_only(strategy, tmp_path):
    model = Path(__file__).with_name("rules") / "nr_pr_counts_claim.pml"
    result = hive_json("check", model, "--keep-going", *strategy)
    verdicts = {requirement["name"]: requirement["verdict"] for requirement in result["requirements"]}
    assert verdicts == {"never_two": "violated", "never_one": "holds", "ends": "violated"}
    assert (result["violation"]["kind"], result["exhaustive"], result["deadlocks"]) == ("ltl", True, 0)
    assert sum("_nr_pr is one higher" in note for note in result["notes"]) == 1
    (tmp_path / "result.json").write_text(json.dumps(result))
    assert hive("replay", model, tmp_path / "result.json").returncode == 1


@pytest.mark.parametrize(
    "level", ["row[x * {}]", "row[x || x && x | x ^ x & x == x < x << x + x * {}]", "(x -> 1 : {})", "len(c[0 * {}])"]
)
def test_an_expression_as_deep_as_the_limit_allows_is_checked(level, tmp_path):
    expression = "x"
    for _ in range(58 if level.startswith("len") else 117):
        expression = level.format(expression)
    declarations = "byte x = 1, row[2] = 1; chan c[1] = [1] of { bit };"
    text = f"{declarations} init {{ c[0]!1; x = 1 + {expression}; assert(x != 2) }}"
    (tmp_path / "deep.pml").write_text(text)
    assert hive_json("check", tmp_path / "deep.pml")["violation"]["kind"] == "assertion"
