"""`hive check` on the third-party models: exact coverage, and how much work it takes. Run with -s for the figures."""

import statistics
from collections import Counter

import pytest

from protocol.subsystem import listed
from tests.commands import hive_json
from tests.models import rows

pytestmark = [pytest.mark.slow, pytest.mark.timeout(3600)]

OPTIONS = ("--no-deadlock", "--workers", "2", "--audit")


@pytest.fixture
def middle_sized(corpus):
    return [row for row in rows(corpus / "dve" / "expected.tsv") if 100_000 <= int(row["states"]) <= 3_500_000]


def checked(path, *options):
    result = hive_json("check", path, *OPTIONS, *options)
    if states := result["states"]:
        result |= {"work": result["explored_states"] / states, "largest": result["max_job_states"] / states}
        figures = "{states} states, work {work:.2f}, largest {largest:.1%}, {jobs} jobs, {seconds:.1f} s"
        print(path.name, result["strategy"], f"[{listed(result['subsystem'])}]", figures.format(**result), flush=True)
    return result


def algebra_models(corpus):
    return [corpus / kind / row["model"] for kind in ("mcrl2", "mucrl") for row in rows(corpus / kind / "expected.tsv")]


@pytest.mark.parametrize(
    ("name", "subsystem", "work", "largest"),
    [
        ("elevator.3", "Person_0", 4.6, 0.13),
        ("lamport.5", "P_0", 5.4, 0.118),
        ("needham.3", "responder_1", 2.0, 0.194),
        ("firewire_link.7", "Link_1", 3.0, 0.072),
        ("brp2.4", "Sender", 5.2, 0.132),
        ("lamport_nonatomic.4", "P_3", 2.0, 0.04),
    ],
)
def test_informed_covers_a_looping_subsystem_in_small_jobs(corpus, middle_sized, name, subsystem, work, largest):
    [row] = [row for row in middle_sized if row["model"] == f"{name}.dve"]
    result = checked(corpus / "dve" / row["model"], "--strategy", "informed", "--subsystem", subsystem)
    assert (result["verdict"], result["strategy"], result["states"]) == ("holds", "informed", int(row["states"]))
    assert result["work"] <= work
    assert result["largest"] <= largest


def test_the_default_is_exhaustive_at_close_to_the_work_of_one_search(corpus, middle_sized):
    works = []
    for row in middle_sized:
        result = checked(corpus / "dve" / row["model"])
        assert (result["exhaustive"], result["states"]) == (True, int(row["states"])), row
        works.append(result["work"])
    print(f"{len(works)} models: median {statistics.median(works):.2f}, maximum {max(works):.2f}")
    assert statistics.median(works) <= 1.3
    assert max(works) <= 3


def test_handoff_counts_exactly(corpus, middle_sized):
    for row in middle_sized:
        result = checked(corpus / "dve" / row["model"], "--strategy", "handoff")
        assert {key: str(result[key]) for key in row if key != "model"} | {"model": row["model"]} == row


def test_the_default_and_handoff_agree_with_a_plain_search_on_process_algebra(corpus):
    for path in algebra_models(corpus):
        plain = hive_json("explore", path, "--no-deadlock")
        default, handoff = checked(path), checked(path, "--strategy", "handoff")
        assert (default["exhaustive"], default["states"]) == (True, plain["states"]), path
        assert all(handoff[key] == plain[key] for key in ("exhaustive", "states", "transitions", "deadlocks")), path


def family(row):
    return row["model"].partition(".")[0]


def judged(result, states):
    """What kept a run that was told to be informed from being a good one, if anything did."""
    if not result["exhaustive"]:
        return "unfinished"
    if result["strategy"] != "informed":
        return "handed off"
    if result["explored_states"] > 5 * states:
        return "over 5 times the work"
    if result["max_job_states"] > 0.1 * states:
        return "a job over a tenth"
    return "crawled" if result["explored_states"] < 10 * result["jobs"] else "good"


def test_informed_finds_a_good_subsystem_with_no_help(corpus, middle_sized):
    """A run bounds its own work, by changing its subsystem and in the end its strategy. The time limit is a net."""
    tuned = sorted(set(map(family, middle_sized)))[::2]
    tallies, works = {"tuned on": Counter(), "held out": Counter()}, []
    for row in middle_sized:
        states = int(row["states"])
        result = checked(corpus / "dve" / row["model"], "--strategy", "informed", "--time-limit", 120)
        assert result["states"] in (None, states), row
        tallies["tuned on" if family(row) in tuned else "held out"][judged(result, states)] += 1
        works.append(result["explored_states"] / states)
    for half, tally in tallies.items():
        print(f"families {half}: {tally['good']} of {tally.total()} models; {dict(tally)}")
    print(f"work: median {statistics.median(works):.2f}, maximum {max(works):.2f}")
    assert not any(tally["unfinished"] for tally in tallies.values())
    assert max(works) <= 20
    assert sum(tally["good"] for tally in tallies.values()) >= 48
