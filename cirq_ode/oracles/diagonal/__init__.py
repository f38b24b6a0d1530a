"""The evolution under D0, and a small diagonal as part of V."""
