"""Refuses a bad output path before any work is done."""

import argparse
import itertools
from pathlib import Path

from cirq_ode._support.output_files import check_writable, same_file
from cirq_ode.cli.parser import MAX_OPERATIONS

_IMAGE_FORMATS = ("png", "pdf", "svg")


def check_outputs(args: argparse.Namespace) -> None:
    images = _given(args, "plot", "budget_plot")
    paths = _given(args, "output") + images
    for path in paths:
        if path == "-":
            raise ValueError("An output must be a file, so '-' cannot be one.")
        if args.file is not None and same_file(path, args.file):
            raise ValueError(f"Cannot write {path!r}: it is the input file.")
        check_writable(path)
    for a, b in itertools.combinations(paths, 2):
        if same_file(a, b):
            raise ValueError(f"Two outputs would both be written to {b!r}.")
    for path in images:
        if suffix(path) not in _IMAGE_FORMATS:
            raise ValueError(f"Cannot plot to {path!r}: the name must end in .png, .pdf or .svg.")
    if args.command == "export":
        _check_export(args)


def suffix(path: str) -> str:
    return Path(path).suffix.removeprefix(".").lower()


def export_format(args: argparse.Namespace) -> str:
    return args.format or suffix(args.output)


def _given(args: argparse.Namespace, *names: str) -> list[str]:
    return [path for name in names if (path := getattr(args, name, None)) is not None]


def _check_export(args: argparse.Namespace) -> None:
    if export_format(args) not in MAX_OPERATIONS:
        raise ValueError(f"Give a --format, or end {args.output!r} in .qasm or .json.")
    if args.gateset == "none" and export_format(args) != "json":
        raise ValueError("OpenQASM needs gates, so --gateset none is only for JSON.")
    if args.gateset == "none" and args.unitary:
        raise ValueError("--unitary needs a --gateset other than none.")
