name: Reliability of a micropile by its length
description: >-
  The SPT rule's own error, from load tests, is counted unasked, and outweighs all else. The scatter of N and of the
  load is assumed.
target_beta: 3.8
model: micropile
inputs:
  spt_n: 25
  diameter: 0.2
  load: 80
  axial_stiffness: 1630000
random:
  spt_n: {distribution: lognormal, cov: 0.15}
  load: {distribution: gumbel, cov: 0.10}
sweep:
  length: [10, 12, 15, 18, 21, 24]
