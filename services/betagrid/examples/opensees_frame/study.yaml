name: A yielding frame in OpenSeesPy
description: >-
  The probability that a steel portal frame sways by over a fiftieth of its height, from about a hundred calls of an
  OpenSeesPy script. It needs OpenSeesPy on the workers.
model: external
solver:
  python: frame.py:solve
  # interpreter: /opt/opensees/bin/python   # if OpenSeesPy is installed in another Python than Betagrid's
  outputs: [sway]
random:
  wind: {distribution: gumbel, mean: 120, cov: 0.25}             # kN
  weight: {distribution: normal, mean: 400, cov: 0.1}            # kN on each column
  yield_strength: {distribution: lognormal, mean: 390, cov: 0.07}  # MPa
limit_states:
  drift: 80 - sway   # mm
analysis:
  method: auto
  surrogate: {evaluations: 200}
