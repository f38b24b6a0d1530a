"""Classical mathematics that every method uses: exact numbers, budgets, moves and norms."""
