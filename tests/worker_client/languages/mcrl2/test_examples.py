"""The DRM examples do what their comments say."""

import json
import re

import pytest

from tests.commands import EXAMPLES, ROOT, hive, hive_json
from tests.worker_client.languages.algebra.graphs import engine_of, labels

DRM = EXAMPLES / "drm.mcrl2"


@pytest.mark.parametrize("players", ["Player_alice", pytest.param("Player_alice,Player_bob", marks=pytest.mark.slow)])
def test_feedback_prunes_most_traces_of_the_players(players):
    result = hive_json(
        "check", DRM, "--strategy=informed", "--no-merge", "--audit", "--workers=2", "--subsystem", players
    )
    assert (result["verdict"], result["exhaustive"], result["states"]) == ("holds", True, 2086)
    assert int(result["swarm_traces"]) > 8 * result["jobs"]


def test_the_planted_bug_is_found_and_replays(tmp_path):
    result = hive_json("check", EXAMPLES / "drm-bug.mcrl2")
    assert (result["violation"]["kind"], result["violation"]["trace"][-1]["action"]) == ("deadlock", "unfair")
    (tmp_path / "result.json").write_text(json.dumps(result))
    replayed = hive("replay", EXAMPLES / "drm-bug.mcrl2", tmp_path / "result.json")
    assert "unfair" in replayed.stdout, replayed.stderr


def test_the_separate_player_has_the_actions_of_the_one_in_the_system():
    abstraction = engine_of(DRM.read_text()).model.abstraction(["Player_alice"], 0)
    nodes, actions = [abstraction.initial()], set()
    for node in nodes:
        for action, target, _ in abstraction.moves(node):
            actions.add(action)
            nodes += [target] * (target not in nodes)
    assert actions - {"Terminate"} == labels((EXAMPLES / "drm-player.mcrl2").read_text())


@pytest.mark.parametrize(("titles", "states"), [(2, 387_302), pytest.param(4, 3_754_858, marks=pytest.mark.slow)])
def test_two_constants_scale_the_example(tmp_path, titles, states):
    text = DRM.read_text().replace("PURCHASES = 1", "PURCHASES = 2").replace("TITLES = 2", f"TITLES = {titles}")
    (tmp_path / "large.mcrl2").write_text(text)
    result = hive_json("explore", tmp_path / "large.mcrl2")
    assert (result["verdict"], result["states"]) == ("holds", states)


def test_the_large_example_is_the_small_one_with_other_constants():
    def declarations(path):
        return re.sub(r"(PURCHASES|TITLES) = \d+;.*", "", path.read_text().partition("\nmap ")[2])

    assert declarations(EXAMPLES / "drm-large.mcrl2") == declarations(DRM) != ""


@pytest.mark.slow
def test_the_readmes_first_command_proves_millions_of_states_by_informed_swarm_verification():
    command = re.search(r"^deploy/hive ([^#\n]*)", (ROOT / "README.md").read_text(), re.MULTILINE)[1]
    result = hive_json(*command.split(), cwd=ROOT)
    assert (result["verdict"], result["strategy"]) == ("holds", "informed")
    assert result["max_job_states"] * 100 < result["states_estimate"] > 5_000_000
