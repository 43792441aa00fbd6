"""The default budget follows the allocation."""

import pytest

from worker_client import memory


@pytest.mark.parametrize(
    "variables", [{"SLURM_MEM_PER_NODE": "400"}, {"SLURM_MEM_PER_CPU": "100", "SLURM_CPUS_ON_NODE": "4"}]
)
def test_a_slurm_allocation_is_shared_between_the_processes(monkeypatch, variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert memory.default_memory(4) == pytest.approx(0.9 * (300 << 20) / 4)


def test_the_tightest_cgroup_counts(monkeypatch, tmp_path):
    folders = [tmp_path / name for name in ("job", "user", "root")]
    for folder, limit in zip(folders, ("max", 200 << 20, 800 << 20), strict=True):
        folder.mkdir()
        (folder / "memory.max").write_text(f"{limit}\n")
    (folders[0] / "cpu.max").write_text("100000 100000\n")
    monkeypatch.setattr(memory, "_cgroup_folders", lambda _: folders)
    assert memory.default_memory(1) == pytest.approx(0.9 * (150 << 20))
    assert memory.usable_cores() == 1
