"""Diagonal operators as arithmetic on integers.

A *variable* is the value of a register, or the Z of one qubit. An *atom* is a variable, or a table
that is *applied* to an integer polynomial in other atoms, its *argument*. A *computed term* is a
number times a product of atoms, which gates work out by adders and look-ups. Its *form* is that
product with its qubits renumbered from zero, so that like terms have equal forms.
"""
