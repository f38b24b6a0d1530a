"""The off-diagonal series of one segment, as classical mathematics."""
