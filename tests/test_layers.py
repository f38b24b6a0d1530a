"""Imports run one way, at every depth, and each class has a name of its own."""

import ast
import collections
import graphlib
import pathlib

import pytest

import cirq_ode

LAYERS = [
    *("_support", "released_names", "plan", "hamiltonian", "maths", "drives", "models", "formats"),
    *("series", "task", "tracing", "fixed_point", "oracles", "hops", "compiler", "simulator"),
    *("methods", "planner", "evolution_bloq", "gate", "energy", "serialization", "bloqs"),
    *("verification", "google", "comparison", "sweeps", "plots", "cli", "__main__"),
]
ROOT = pathlib.Path(cirq_ode.__file__).parent
TREES = {
    path.relative_to(ROOT).with_suffix("").parts: ast.parse(path.read_text(encoding="utf-8"))
    for path in ROOT.rglob("*.py")
    if path != ROOT / "__init__.py"
}


def imports(tree):
    """The modules that it names, late imports and those for type checkers included."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("cirq_ode"):
            home = tuple(node.module.split(".")[1:])
            for alias in node.names:
                named = (*home, alias.name)
                options = named, (*named, "__init__"), home, (*home, "__init__")
                yield from [module for module in options if module in TREES][:1]


def assert_no_circle(trees):
    """Among the modules and packages of any one folder."""
    graph = collections.defaultdict(set)
    for module, tree in trees.items():
        for other in imports(tree):
            pairs = enumerate(zip(module, other, strict=False))
            depth = next(k for k, (own, theirs) in pairs if own != theirs) + 1
            graph[module[:depth]].add(other[:depth])
    graphlib.TopologicalSorter(graph).prepare()


def test_each_layer_imports_only_those_before_it():
    for module, tree in TREES.items():
        for other in imports(tree):
            assert LAYERS.index(other[0]) <= LAYERS.index(module[0]), f"{module} imports {other}"


def test_no_imports_run_in_a_circle():
    assert_no_circle(TREES)


def test_a_late_import_that_closes_a_circle_between_methods_is_seen():
    late = ast.parse("def late():\n    from cirq_ode.methods.walk.planning import plan_walk")
    with pytest.raises(graphlib.CycleError):
        assert_no_circle(TREES | {("methods", "simplex", "times"): late})


def test_no_two_public_classes_share_a_name():
    nodes = (node for tree in TREES.values() for node in tree.body)
    names = collections.Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert not [name for name, count in names.items() if count > 1 and name[0] != "_"]


def test_every_exported_name_exists():
    assert all(getattr(cirq_ode, name) is not None for name in cirq_ode.__all__)
