"""Choosing a move with odds in proportion to its weight, and applying it."""
