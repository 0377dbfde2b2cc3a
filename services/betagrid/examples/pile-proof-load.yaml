name: A pile's length with and without a proof load
description: >-
  The length for a β of 3.8, after a trial pile of 12 m has held a proof load. A load of 0 is no test. The friction's
  scatter of 48 % is split into a part that the whole site shares and one of each pile's own. That split is assumed, and
  it decides what a test on one pile says of the next.
model: micropile
inputs:
  spt_n: 25
  diameter: 0.2
  load: 300
  friction_coefficient: = 4.68 * site * pile
random:
  site: {distribution: lognormal, mean: 1, cov: 0.45}
  pile: {distribution: lognormal, mean: 1, cov: 0.15}
  load: {distribution: gumbel, cov: 0.10}
check: [capacity]
keep: [ultimate_capacity]
sweep:
  test_load: [0, 600, 900]
observed:
  - {holds: capacity, at: {length: 12, load: = test_load}, anew: [pile]}
solve: {for: length, between: [6, 40], beta: 3.8}
