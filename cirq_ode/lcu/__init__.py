"""The linear combination of unitaries: B, R, W, the segment and the evolution."""
