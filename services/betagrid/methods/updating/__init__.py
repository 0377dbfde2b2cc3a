"""`observed`: the random variables, β and pf, given what was seen."""
