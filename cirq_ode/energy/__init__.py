"""The energy walk: phase estimation that pays for Gamma alone. docs/energy.md derives it.

| Module | Job |
|---|---|
| `promise` | The steps, the window and the odds of failure, as plain numbers |
| `angles` | The angle theta as a function of D0's level, and how exact it must be where |
| `steps` | The circuit |
| `planning`, `plan` | The choice of a hop and of every width, and the record of that |
| `bloq`, `gate` | The Qualtran and Cirq faces |
"""
