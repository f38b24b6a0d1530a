"""One hop, built from parts. CONTRIBUTING.md shows how to add one.

A *hop* is a classical bloq that squares to one. Its mean over a prepared *index* is V / Gamma.
It makes a *choice* of one move, and an *action* applies that. While the move is under way, each
*factor* multiplies it by a phase, whose mean over some further bits of the index may be any number
up to one in size.

| Part | What it does | Where |
|---|---|---|
| Choice | Turns index bits into a move | `choice`, `oracles.choice` |
| Action | Applies the move: by a wire for each, from a word, or through seats | `actions/` |
| Strength | A factor for a move whose size depends on the state | `actions.strength`, `.ladders` |
| Energy change | A factor: the change of D0 times the time, as a phase | `energy` |
| Level change | In its place, for the energy walk: adds it to a register | `untimed` |
| Schedules | Factors that follow a drive, for any action | `schedules/` |
| Remainder | Wraps any hop, and now and then applies a small diagonal in its place | `remainder` |

`hop` has the bloqs that join the parts, and `plan` picks the parts, by the guesses in `prices`.
"""
