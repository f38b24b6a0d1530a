"""The computed terms of a diagonal, as arithmetic.

Each term is first rounded to a whole number of one small unit. The diagonal steps and the hop then
work out the very same integers, so the rounding only changes H, and counts once.

| Module | Job |
|---|---|
| `forms` | The gates for one form: its sums, squares, products and look-ups |
| `sums` | The unit, and the rounding of every term to it |
| `changes` | A bound on what a move changes a term by |
"""
