"""From the arguments to a Hamiltonian, a method and a gate."""

import argparse
from collections.abc import Callable
from typing import Any

import cirq_ode
from cirq_ode.gate import EvolutionGate
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.methods import Method, arguments
from cirq_ode.sweeps.job import check_parameters


def model(args: argparse.Namespace) -> Callable[..., Hamiltonian]:
    models = cirq_ode.models.MODELS
    if (name := args.model.replace("-", "_")) not in models:
        raise ValueError(f"There is no model {args.model!r}. The models are {', '.join(models)}.")
    return models[name]


def hamiltonian(args: argparse.Namespace) -> Hamiltonian:
    if args.file is not None:
        return cirq_ode.load(args.file, key=args.key)
    check_parameters(model(args), args.param)
    return model(args)(**args.param)


def method(args: argparse.Namespace) -> Method | str:
    if args.method in (None, "auto"):
        return "auto"
    if args.method not in arguments.METHODS:
        known = ", ".join(["auto", *arguments.METHODS])
        raise ValueError(f"There is no method {args.method!r}. The methods are {known}.")
    kind = arguments.METHODS[args.method]
    if unknown := [name for name in args.option if name not in kind().options]:
        raise ValueError(
            f"Method {args.method} has no option {unknown[0]!r}. "
            f"Its options are {', '.join(kind().options)}."
        )
    return kind(**args.option)


def circuit_options(args: argparse.Namespace) -> dict[str, Any]:
    return {"method": method(args), "rotations": args.rotations, "order": args.order}


def gate(args: argparse.Namespace) -> EvolutionGate:
    options = circuit_options(args)
    return EvolutionGate(hamiltonian(args), args.time, args.epsilon, **options)


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of the named arguments that were given, so that the library's defaults hold."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def source(args: argparse.Namespace) -> dict[str, Any]:
    if args.file is not None:
        return {"file": args.file, "key": args.key}
    return {"model": args.model, "parameters": args.param}


def described(args: argparse.Namespace, h: Hamiltonian) -> dict[str, Any]:
    sizes = {"qubits": len(h.qubits), "terms": len(h.strings), "hops": h.num_hops, "gamma": h.gamma}
    return {"input": source(args) | sizes | {"time": args.time, "epsilon": args.epsilon}}


def heading(args: argparse.Namespace, h: Hamiltonian) -> str:
    return (
        f"{args.file or args.model}: {len(h.qubits):,} qubits, {len(h.strings):,} terms, "
        f"time {args.time:g}, epsilon {args.epsilon:g}"
    )


def warnings(evolution: EvolutionGate) -> list[str]:
    if (bound := evolution.plan.error_bound) <= evolution.epsilon:
        return []
    return [f"With the order or widths given, the error bound of {bound:.2e} misses epsilon."]
