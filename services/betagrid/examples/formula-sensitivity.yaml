name: What drives a footing's settlement
description: >-
  Shapley effects for the elastic settlement of a square footing, in kN, m and mm. They share out the variance even
  though stiffer ground here tends to have a lower Poisson's ratio.
model: formula
inputs: {width: 2.5}
random:
  load: {mean: 1500, cov: 0.12}
  modulus: {distribution: lognormal, mean: 30e3, cov: 0.30}
  poisson: {distribution: beta, mean: 0.3, std: 0.04, lower: 0.1, upper: 0.5}
correlation:
  - [modulus, poisson, -0.4]
outputs:
  settlement: 1000 * 0.88 * load * (1 - poisson**2) / (width * modulus)
analysis: {method: shapley}
seed: 1
