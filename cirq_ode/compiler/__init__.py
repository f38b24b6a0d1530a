"""One walk over any bloq's routine, which gives its counts or its Cirq operations."""

from cirq_ode.compiler.counting import count
from cirq_ode.compiler.lowering import decompose, stream
from cirq_ode.compiler.resources import Resources

__all__ = ["Resources", "count", "decompose", "stream"]
