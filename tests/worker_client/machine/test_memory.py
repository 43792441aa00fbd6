"""The default budget follows the allocation, and the peak is that of one run."""

import pytest

from worker_client.machine import cgroups, memory


@pytest.mark.parametrize(
    "variables", [{"SLURM_MEM_PER_NODE": "400"}, {"SLURM_MEM_PER_CPU": "100", "SLURM_CPUS_ON_NODE": "4"}]
)
def test_a_slurm_allocation_is_shared_between_the_processes(monkeypatch, variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert memory.default_memory(4) == pytest.approx(0.9 * (300 << 20) / 4)


def test_a_job_with_no_memory_of_its_own_gets_that_of_its_cores(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "2")
    monkeypatch.setattr(memory.os, "cpu_count", lambda: 64)
    monkeypatch.setattr(memory, "_physical_bytes", lambda: 64 * (200 << 20))
    assert memory.default_memory(1) == pytest.approx(0.9 * (300 << 20))


def test_the_cgroup_with_the_least_room_counts(monkeypatch):
    limits = [cgroups.MemoryLimit(600 << 20, 0), cgroups.MemoryLimit(900 << 20, 550 << 20)]
    monkeypatch.setattr(cgroups, "memory_limits", lambda: limits)
    monkeypatch.setattr(cgroups, "core_limits", lambda: [8, 1])
    monkeypatch.setattr(memory, "resident_bytes", lambda: 50 << 20)
    assert memory.default_memory(1) == pytest.approx(0.9 * (300 << 20))
    assert memory.usable_cores() == 1


@pytest.mark.parametrize("can_reset", [True, False])
def test_a_restarted_peak_forgets_what_came_before_and_keeps_what_follows(monkeypatch, tmp_path, can_reset):
    monkeypatch.setattr(memory, "_peak", memory._Peak())
    if not can_reset:
        monkeypatch.setattr(memory, "_CLEAR_REFS", tmp_path / "absent" / "clear_refs")

    def peak_after_holding(size):
        memory.restart_peak()
        held = b"x" * size
        memory.resident_bytes()
        del held
        return memory.peak_resident_bytes()

    large, small = peak_after_holding(120 << 20), peak_after_holding(40 << 20)
    assert memory.resident_bytes() + (30 << 20) < small < large - (60 << 20)
