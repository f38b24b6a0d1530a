"""The classical mathematics: divided differences, error bounds and the plan."""
