name: A steel beam, by your own formulas
description: >-
  A simply supported beam under a permanent and a variable load, in kN and m. It fails in bending or by deflecting more
  than a 200th of its span. The variable load is the greatest in 50 years.
target_beta: 3.8
model: formula
inputs: {section_modulus: 1.02e-3, inertia: 1.63e-4}
random:
  yield_stress: {distribution: lognormal, mean: 280e3, cov: 0.07}
  modulus: {distribution: lognormal, mean: 210e6, cov: 0.03}
  permanent: {mean: 12, cov: 0.10}
  variable: {distribution: gumbel, mean: 8, cov: 0.35}
sweep:
  span: [6, 7, 8]
outputs:
  moment: (permanent + variable) * span**2 / 8
  deflection: 5 * (permanent + variable) * span**4 / (384 * modulus * inertia)
limit_states:
  bending: yield_stress * section_modulus - moment
  sagging: span / 200 - deflection
seed: 1
