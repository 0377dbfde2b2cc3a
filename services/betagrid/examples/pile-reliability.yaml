name: Reliability of a micropile with the scatter of one load test
description: >-
  The rule rests on two intervals of one pile. Their ratios t_max/N are 3.09 and 6.27 kPa, a coefficient of variation
  of 48 %, and their ratios k/(Z/D) are 0.316 and 0.351 kPa/mm, 7 %. Two points say little about a spread and nothing
  about its shape, so the lognormal distributions are assumed, as is the scatter of N and of the load. One value of
  each coefficient holds along the whole pile. That scatter stands for the rule's error, so its model factor is fixed.
target_beta: 3.8
model: micropile
inputs:
  spt_n: 25
  diameter: 0.2
  load: 300
  settlement_limit: 10 mm
  axial_stiffness: 1630000
  spt_model_factor: 1
random:
  friction_coefficient: {distribution: lognormal, cov: 0.48}
  stiffness_coefficient: {distribution: lognormal, cov: 0.07}
  spt_n: {distribution: lognormal, cov: 0.15}
  load: {distribution: gumbel, cov: 0.10}
sweep:
  length: [10, 12, 15, 18, 21, 24]
