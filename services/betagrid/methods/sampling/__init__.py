"""Plain Monte Carlo, and the counting of failures that every sampling method shares."""
