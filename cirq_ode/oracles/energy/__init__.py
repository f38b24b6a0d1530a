"""The chosen move's energy change and strength, from a table with a polynomial for each move."""
