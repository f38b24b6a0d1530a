"""An action for ladder operators.

Take the move b_3† b_5. Its two modes are swapped into two *seats*, registers that every move
shares. Each seat is brought to the lower of the two occupations that the move joins, so that the
move and its reverse see the same numbers. The square roots and the energy change are then read from
the seats, and applied as a phase whose sign is the direction's. Last, the seats go on to the far
end of the move, and are swapped back. docs/bosons.md has the details.
"""
