name: How long my bridge will last
description: >-
  Started from a sample bridge whose stays lose steel once their protection has failed. In that sample the protected
  years, the rate of corrosion and every scatter are assumed, and not measured.
model: bridge
inputs:
  cable_area: 0.05
  girder_fibre: 1.2
  tower_fibre: 1.5
  protected_years: 20  # assumed
  stay_loss: = 1 - exp(-corrosion_rate * max(age - protected_years, 0))
random:
  corrosion_rate: {distribution: lognormal, mean: 0.004, cov: 0.4}  # assumed: the share of the steel lost in a year
  cable_strength: {distribution: lognormal, cov: 0.05}
  steel_strength: {distribution: lognormal, cov: 0.05}
  girder_dead_load: {cov: 0.10}
  live_uniform: {distribution: gumbel, cov: 0.10, renews: 1}
# The JCSS Probabilistic Model Code's annual target for a large cost of safety measures and large consequences.
life: {survived: 40, until: 100, annual_beta: 3.7}
analysis: {target_cov: 0.1}
