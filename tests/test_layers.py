"""Each layer imports only those before it."""

import ast
import pathlib

import cirq_ode

LAYERS = [
    *("_support", "plan", "hamiltonian", "maths", "drives", "models", "formats", "series"),
    *("tracing", "fixed_point", "oracles", "compiler", "simulator", "methods", "planner"),
    *("evolution_bloq", "gate", "serialization", "bloqs", "verification", "google", "comparison"),
    *("sweeps", "plots", "cli", "__main__"),
]


def test_imports_run_one_way():
    root = pathlib.Path(cirq_ode.__file__).parent
    for path in set(root.rglob("*.py")) - {root / "__init__.py"}:
        own = LAYERS.index(path.relative_to(root).parts[0].removesuffix(".py"))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("cirq_ode"):
                for alias in node.names:
                    layer = f"{node.module}.{alias.name}".split(".")[1]
                    assert layer not in LAYERS[own + 1 :], f"{path} imports {layer}"


def test_every_exported_name_exists():
    assert all(getattr(cirq_ode, name) is not None for name in cirq_ode.__all__)
