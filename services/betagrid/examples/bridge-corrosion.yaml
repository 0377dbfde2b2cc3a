name: A hundred years of corroding stays
description: >-
  The stays of a bridge like the paper's lose steel at an uncertain rate, once their protection has failed after twenty years.
  The rate is made up. Each β is that of the bridge at that age, under the same loads.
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
  live_uniform: {distribution: gumbel, cov: 0.1}
  tension_factor: {cov: 0.05}
  steel_strength: {distribution: lognormal, cov: 0.05}
  cable_strength: {distribution: lognormal, cov: 0.05}
sweep:
  age: {from: 0, to: 100, count: 6}
