"""`python -m cirq_ode` is the command `cirq-ode`."""

import sys

from cirq_ode.cli import main

if __name__ == "__main__":
    sys.exit(main())
