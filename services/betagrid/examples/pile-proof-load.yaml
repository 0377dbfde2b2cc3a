name: A pile's length with and without a proof load
description: >-
  The length for a β of 3.8, after a trial pile of 12 m has held a proof load. A load of 0 is no test. The rule's
  error in load tests is split into a part that the whole site shares and one of each pile's own. That split is assumed, and
  it decides what a test on one pile says of the next.
model: micropile
inputs:
  spt_n: 25
  diameter: 0.3
  load: 250
  spt_model_factor: = 0.63 * site * pile
random:
  site: {distribution: lognormal, mean: 1, cov: 0.54}
  pile: {distribution: lognormal, mean: 1, cov: 0.15}
  load: {distribution: gumbel, cov: 0.10}
check: [capacity]
keep: [ultimate_capacity]
sweep:
  test_load: [0, 500, 750]
observed:
  - {holds: capacity, at: {length: 12, load: = test_load}, anew: [pile]}
solve: {for: length, between: [6, 60], beta: 3.8}
