"""The options of `compare` and `sweep`."""

from typing import Any

from cirq_ode.cli.options.values import listed_names, listed_values, positive


def add_compare(group: Any) -> None:
    group.add_argument(
        "--algorithms",
        type=listed_names,
        metavar="A,B",
        help="some of off-diagonal, taylor, qubitization, trotter and low-wiebe (default: all)",
    )


def add_sweep(group: Any) -> None:
    group.add_argument(
        "--over",
        required=True,
        metavar="NAME",
        help="time, epsilon, max_qubits or a model's parameter (required)",
    )
    group.add_argument(
        "--values",
        required=True,
        type=listed_values,
        metavar="A,B",
        help="such as 1,10,100 or '(2,2),(3,3)' (required)",
    )
    add_compare(group)
    group.add_argument("-o", "--output", metavar="PATH", help="a result file, saved at each point")
    group.add_argument("--resume", action="store_true", help="keep the points that PATH has")
    group.add_argument(
        "--plot", metavar="IMAGE", help="plot T gates and qubits (.png, .pdf or .svg)"
    )
    where = group.add_mutually_exclusive_group()
    where.add_argument("--workers", type=positive, metavar="N", help="default: one for each core")
    where.add_argument("--dask", metavar="ADDRESS", help="run on this Dask scheduler")
