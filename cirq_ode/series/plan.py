"""Where pickles from the first release look for `Plan`."""

from cirq_ode.plan import Plan as Plan
