name: How long will the corroding stays last?
description: >-
  A bridge like the paper's has stood for forty years. Its stays have lost steel at an uncertain rate since their protection failed
  after twenty. The rate is made up, and the live load is taken as the worst of one year.
model: bridge
inputs:
  cable_area: 0.042
  girder_fibre: 1.5
  tower_fibre: 2
  stayed_share: 0.8
  stay_loss: = 1 - exp(-rate * max(age - 20, 0))
random:
  rate: {distribution: lognormal, mean: 0.002, cov: 0.5}
  girder_dead_load: {cov: 0.1}
  live_uniform: {distribution: gumbel, cov: 0.1, renews: 1}
  tension_factor: {cov: 0.05}
  steel_strength: {distribution: lognormal, cov: 0.05}
  cable_strength: {distribution: lognormal, cov: 0.05}
analysis: {target_cov: 0.1}
life: {survived: 40, until: 100, annual_beta: 4.2}
