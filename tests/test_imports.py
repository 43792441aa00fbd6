"""The import rule: only the library of runs and its callers join the two sides, and nothing imports in a circle."""

import ast
import graphlib
from collections import Counter
from functools import cache
from itertools import pairwise

import pytest

from tests.commands import ROOT

PACKAGES = {"protocol", "worker_client", "hive_service"}
JOINING = tuple(f"hive_service.{name}" for name in ("settings", "runs", "launch", "cli", "api"))


def imports(path):
    """Also those inside functions, and those for type checkers only."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@cache
def modules():
    """A package's own file is its module `__init__`."""
    paths = (path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    return {".".join(path.relative_to(ROOT).with_suffix("").parts): list(imports(path)) for path in sorted(paths)}


def module_that_has(name):
    parent = name.rpartition(".")[0]
    candidates = (name, f"{name}.__init__", parent, f"{parent}.__init__")
    return next((candidate for candidate in candidates if candidate in modules()), None)


def siblings(first, second):
    """The two members of one package that hold these two modules."""
    first, second = first.split("."), second.split(".")
    depth = next(place for place, pair in enumerate(zip(first, second, strict=False), 1) if pair[0] != pair[1])
    return ".".join(first[:depth]), ".".join(second[:depth])


def circles(edges):
    """Each as the imports that make it up. An import counts for the packages around its two ends too."""
    graph = {}
    for importer, imported in edges:
        source, target = siblings(importer, imported)
        graph.setdefault(source, {}).setdefault(target, f"{importer} imports {imported}")
    while True:
        try:
            graphlib.TopologicalSorter(graph).prepare()
            return
        except graphlib.CycleError as error:
            members = error.args[1]
            yield [graph[source].pop(target) for target, source in pairwise(members)]


@pytest.mark.parametrize("package", sorted(PACKAGES))
def test_a_package_imports_only_itself_and_the_protocol(package):
    for module, names in modules().items():
        if not module.startswith(package):
            continue
        if module.startswith(JOINING) or module == "hive_service.__init__":
            continue
        for name in names:
            assert name.partition(".")[0] not in PACKAGES - {package, "protocol"}, f"{module} imports {name}"
            assert not name.startswith(JOINING), f"{module} imports {name}"


def test_no_modules_and_no_packages_import_each_other_in_a_circle():
    edges = [(module, module_that_has(name)) for module, names in modules().items() for name in names]
    found = ["; ".join(circle) for circle in circles((a, b) for a, b in edges if b not in (None, a))]
    assert not found, "\n".join(found)


def test_a_circle_is_found_between_modules_and_between_packages():
    assert len(list(circles([("a.x", "a.y"), ("a.y", "a.z"), ("a.z", "a.x")]))) == 1
    assert len(list(circles([("a.p.x", "a.q.x"), ("a.q.y", "a.p.y")]))) == 1
    assert not list(circles([("a.p.x", "a.q.x"), ("a.p.y", "a.q.y"), ("a.p.x", "a.p.y")]))


def test_outside_the_languages_no_two_classes_share_a_name():
    """Languages have constructs in common. Each command has its `Arguments`, and the wire its own `Settings`."""
    names = Counter(
        node.name
        for module in modules()
        if not module.startswith("worker_client.languages.")
        for node in ast.parse((ROOT / f"{module.replace('.', '/')}.py").read_text(encoding="utf-8")).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert {name for name, count in names.items() if count > 1} == {"Arguments", "Settings"}


def test_only_the_command_sees_argparse():
    users = [module for module, names in modules().items() if any(name.startswith("argparse") for name in names)]
    assert users
    assert [module for module in users if not module.startswith("hive_service.cli.")] == []


def test_plans_have_no_sockets_clock_or_disk():
    for path in (ROOT / "hive_service" / "plans").rglob("*.py"):
        roots = {name.partition(".")[0] for name in imports(path)}
        assert roots.isdisjoint({"asyncio", "socket", "time", "datetime", "os", "pathlib", "sqlite3"}), path
