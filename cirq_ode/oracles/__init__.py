"""What a circuit asks of a Hamiltonian: hops, their strengths and energy changes, and D0.

One example shows the package's words. Take four spins in a row, with

    H = X0 + X1 + X2 + X3 + 3 Z0 Z1 + 6 Z1 Z2 + 3 Z2 Z3 + 0.7 Z1.

A *move* is one way to leave a basis state: here, move i flips spin i. The register `hop` has a
wire for each move, and the chosen move's is one. Each move changes the energy by a polynomial in
the Z values of the state that it leaves. The *table* lists them:

    move 0:   -6 Z0 Z1
    move 1:  -12 Z1 Z2   -6 Z0 Z1   -1.4 Z1
    move 2:  -12 Z1 Z2   -6 Z2 Z3
    move 3:   -6 Z2 Z3

The circuit has one adder for all moves, so their terms must be lined up. A *slot* is one input of
that adder: a bit y, and for each move a coefficient a, which add a (1 - 2 y). Loading a from `hop`
takes only CNOTs. Reading y takes Ands, and a *layout* is a way to do it:

- By columns. A *column* names one parity for each move, and gives the chosen move's, at one And
  for each distinct parity. The table as printed has three, and each is a slot.
- By rows. Every term of move i holds Z_i, so one column reads spin i alone. What is left is the
  move's *row*: -6 Z0 - 12 Z2 - 1.4, for move 1. Slot j is then spin j XOR that column, which is
  free, and there is a slot for every spin. This suits dense couplings.
- Through a *window*: a shifter centres the spins on the flipped one, its *anchor*, so that there
  is a slot for each distance.
- Through *lanes*. No move reads both spin 0 and spin 3, so those two can share a wire. One And a
  spin fills three lanes, and the columns or rows then read those.

A *family* is a set of slots whose coefficients are multiples of one *unit*, so that their sum is a
small exact integer. The couplings above are a family with the unit 6, and the field is another.
`EnergyChange` scales and adds the families into one number. `EnergyInUnits` leaves them apart.

Coefficients with no unit make the sum wide. `hops.remainder` may then round D0 to a *coarse* part,
say with 0.75 Z1, and leave the *remainder* -0.05 Z1 to `RemainderSign`, which makes it part of V.
"""
