"""`solve`: the value of one input at which a study meets its target."""
