from protocol.controller import Controller, RunStep, Searched
from protocol.requirements import Requirement
from protocol.results import Decision, Properties, Violation
from protocol.standing import Round, Standing

DEADLOCK = Violation(kind="deadlock", detail="", trace=[])


def controller_of(observed=0, unsolved=0, keep_going=False, **more):
    """Its requirements are named by their numbers, and the observer has the first ones."""
    requirements = [Requirement(name=str(number), logic="ltl", text="p") for number in range(observed + unsolved)]
    properties = Properties(requirements=requirements, **{"deadlock": not requirements, **more})
    standing = Standing.of(properties)
    for number in range(observed):
        standing = standing.with_observer(number)
    return Controller(standing, properties, keep_going)


def violation_of(requirement):
    return Violation(kind="ltl", detail="", trace=[], requirement=str(requirement))


def test_a_run_probes_then_searches_and_then_ends():
    controller, steps = controller_of(), []
    for searched in (Searched.NOTHING, Searched.PROBED, Searched.TO_ITS_END):
        controller.take_progress(searched)
        steps.append(controller.next_step(probes=True))
    assert steps == [RunStep.PROBE, RunStep.SEARCH, RunStep.END]


def test_a_violation_ends_the_search_unless_the_run_keeps_going():
    for keep_going, step in ((False, RunStep.END), (True, RunStep.SEARCH)):
        controller = controller_of(keep_going=keep_going)
        assert not controller.take_violation(DEADLOCK)
        assert (controller.next_step(), controller.round_keeps_going) == (step, keep_going)


def test_each_violation_under_the_observer_begins_a_round_that_no_longer_looks_for_it():
    controller = controller_of(observed=2, keep_going=True, deadlock=True)
    assert not controller.round_keeps_going
    for violation, round in (
        (violation_of(0), Round(observed=[1])),
        (DEADLOCK, Round(observed=[1], only_observed=True)),
        (violation_of(1), Round()),
    ):
        controller.take_progress(Searched.TO_ITS_END)
        assert controller.take_violation(violation)
        assert (controller.round, controller.next_step()) == (round, RunStep.SEARCH)


def test_what_the_observer_cannot_follow_goes_to_the_solvers_once():
    controller = controller_of(observed=2)
    assert [controller.take_unobservable(1) for _ in range(2)] == [True, False]
    assert (controller.round.observed, controller.standing.unsolved, controller.next_step()) == (
        [0],
        [1],
        RunStep.SOLVE,
    )


def test_a_run_ends_only_when_both_the_search_and_the_solvers_have():
    controller = controller_of(unsolved=1)
    controller.take_progress(Searched.TO_ITS_END)
    assert controller.next_step() is RunStep.SOLVE
    controller.take_decision(0, Decision(verdict="inconclusive", reason="no memory"))
    assert controller.next_step() is RunStep.END
    assert controller.try_again()
    assert controller.next_step() is RunStep.SOLVE


def test_the_models_own_violation_ends_its_own_properties_but_not_those_that_a_user_names():
    for own, step in ((True, RunStep.END), (False, RunStep.SOLVE)):
        controller = controller_of(unsolved=1, own=own)
        controller.take_violation(DEADLOCK)
        assert controller.next_step(probes=True) is step


def test_the_first_verdict_stands():
    controller = controller_of(unsolved=1)
    controller.take_decision(0, Decision(verdict="violated", violation=violation_of(0)))
    controller.take_decision(0, Decision(verdict="inconclusive", reason="no memory"))
    assert controller.standing.decisions[0].verdict == "violated"
