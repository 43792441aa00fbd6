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
    assert fit_budget(100, 1 << 50) == budget.Budget(100, 1 << 50, [])


def test_what_passes_the_allocation_is_lowered_with_a_reason(job):
    job(CPUS_PER_TASK=2, MEM_PER_NODE=2304)
    fitted = fit_budget(8, 4096 * MIB)
    assert (fitted.processes, fitted.memory) == (2, 1024 * MIB)
    assert fitted.lowered == [
        "the Slurm allocation has cores for 2 of the 8 search processes",
        "the Slurm allocation of 2304 MiB leaves each search process 1024 MiB, not 4096 MiB",
    ]


def test_the_number_of_processes_gives_way_if_only_the_memory_was_asked_for(job):
    job(MEM_PER_NODE=10_240)
    assert fit_budget(None, 4096 * MIB) == budget.Budget(2, 4096 * MIB, [])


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
        assert fit_budget(processes, size) == budget.Budget(processes, size, [])
