"""Users' formulas. They are parsed into a list of array operations, and never reach Python's compiler."""
