"""The import rule: only the command and the Python API join the two sides."""

import ast

import pytest

from tests.commands import ROOT

PACKAGES = {"protocol", "worker_client", "hive_service"}
JOINING = ("hive_service.runs", "hive_service.cli", "hive_service.api")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", sorted(PACKAGES))
def test_a_package_imports_only_itself_and_the_protocol(package):
    for path in (ROOT / package).rglob("*.py"):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        if module.startswith(JOINING) or module == "hive_service.__init__":
            continue
        for name in imports(path):
            assert name.partition(".")[0] not in PACKAGES - {package, "protocol"}, f"{module} imports {name}"
            assert not name.startswith(JOINING), f"{module} imports {name}"


def test_plans_have_no_sockets_clock_or_disk():
    for path in (ROOT / "hive_service" / "plans").glob("*.py"):
        roots = {name.partition(".")[0] for name in imports(path)}
        assert roots.isdisjoint({"asyncio", "socket", "time", "datetime", "os", "pathlib", "sqlite3"}), path
