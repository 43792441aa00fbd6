"""A worker's budget stays within its allocation, whatever was asked for."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from worker_client.machine import budget, cgroups, memory
from worker_client.machine.budget import allocation_for, fit_budget

MIB = 1 << 20


@pytest.fixture
def job(monkeypatch):
    """Sets Slurm's variables, on a large machine with no cgroup."""
    monkeypatch.setattr(cgroups, "_folders", lambda _: [])
    monkeypatch.setattr(memory, "_free_bytes", lambda: 1 << 40)
    monkeypatch.setattr(budget, "usable_cores", lambda: 16)

    def allocate(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(f"SLURM_{name}", str(value))

    return allocate


def test_with_no_limit_a_worker_gets_what_it_asks_for(job):
    assert fit_budget(100, 1 << 50) == budget.Budget(100, 1 << 50)


def test_what_passes_the_allocation_is_lowered_with_a_reason(job):
    job(CPUS_PER_TASK=2, MEM_PER_NODE=2304)
    fitted = fit_budget(8, 4096 * MIB)
    assert (fitted.processes, fitted.memory) == (2, 1024 * MIB)
    assert fitted.lowered == [
        "the Slurm allocation has cores for 2 of the 8 search processes",
        "the Slurm allocation of 2304 MiB leaves each search process 1024 MiB, not 4096 MiB",
    ]


def test_by_default_one_process_has_all_cores_and_the_memory_of_a_process_for_each(job):
    team, processes = fit_budget(None, None), fit_budget(16, None)
    assert (team.processes, team.threads, team.shares, team.divided) == (1, 16, 16, processes)
    assert team.memory // 16 == processes.memory
    assert fit_budget(None, 100 * MIB) == budget.Budget(1, 1600 * MIB, 16, 16, budget.Budget(16, 100 * MIB))


def test_the_memory_of_all_cores_stays_within_the_allocation(job):
    job(MEM_PER_NODE=10_240)
    team = fit_budget(None, 4096 * MIB)
    assert (team.processes, team.threads, team.memory, len(team.lowered)) == (1, 16, 9984 * MIB, 1)
    assert team.divided == budget.Budget(2, 4096 * MIB)


def test_with_threads_the_memory_is_that_of_each_process(job):
    assert fit_budget(2, 1024 * MIB, 8) == budget.Budget(2, 1024 * MIB, 8)
    assert fit_budget(None, 1024 * MIB, 8) == budget.Budget(1, 1024 * MIB, 8, divided=budget.Budget(4, 256 * MIB))
    assert fit_budget(None, 300 * MIB, 8) == budget.Budget(1, 300 * MIB, 8)


def test_the_threads_of_all_processes_stay_within_the_allocation(job):
    job(CPUS_PER_TASK=9)
    fitted = fit_budget(2, None, 8)
    assert (fitted.processes, fitted.threads) == (2, 4)
    assert fitted.lowered == ["the Slurm allocation has cores for 4 of the 8 threads of each search process"]


def test_a_small_allocation_gets_fewer_processes_and_room_for_the_compiler(job):
    job(MEM_PER_NODE=600)
    fitted = fit_budget(16, None)
    assert (fitted.processes, fitted.memory // MIB, len(fitted.lowered)) == (3, 97, 1)


@pytest.mark.parametrize(
    "variables",
    [
        {"MEM_PER_NODE": 64_000, "MEM_PER_CPU": 640, "CPUS_ON_NODE": 2},
        {"MEM_PER_NODE": 1280, "MEM_PER_CPU": 64_000, "CPUS_ON_NODE": 2},
        {"MEM_PER_NODE": 3840, "CPUS_ON_NODE": 6, "STEP_TASKS_PER_NODE": "1(x2),3,9", "NODEID": 2},
        {"MEM_PER_CPU": 640, "CPUS_ON_NODE": 8, "CPUS_PER_TASK": 2, "STEP_TASKS_PER_NODE": "4"},
        {"MEM_PER_GPU": 640, "GPUS_ON_NODE": 2, "CPUS_ON_NODE": 2},
    ],
)
def test_a_task_takes_only_its_own_share(job, variables):
    job(**variables)
    fitted = fit_budget(64, 1 << 40)
    assert (fitted.processes, fitted.memory) == (2, 512 * MIB)


@given(st.integers(1, 64), st.integers(32 * MIB, 1 << 36))
def test_the_allocation_for_a_budget_grants_it(processes, size):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cgroups, "_folders", lambda _: [])
        patch.setenv("SLURM_MEM_PER_NODE", str(-(-allocation_for(processes, size) // MIB)))
        assert fit_budget(processes, size) == budget.Budget(processes, size)
