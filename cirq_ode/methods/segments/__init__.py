"""The paper's linear combination of unitaries (LCU): B, R, W and the segments made of them.

`arithmetic`, `simplex`, `lookup` and `taylor` share all of it, and differ in U_C alone.
"""
