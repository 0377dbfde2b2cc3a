name: The bridge paper's methods, checked by sampling
description: >-
  Perturbation and FORM beside Monte Carlo and auto, for the three layouts. Compare the means and deviations of the
  first and third, and the pf of the last three. A million samples see only the towers fail.
model: bridge
inputs: {traffic: fixed, tensioning: trial, cable_weight_factor: 0, bow: 0}  # the paper's choices
random:
  girder_modulus: {cov: 0.10}
  tower_modulus: {cov: 0.10}
  cable_modulus: {cov: 0.10}
  girder_area: {cov: 0.10}
  tower_area: {cov: 0.10}
  cable_area: {cov: 0.10}
  girder_inertia: {cov: 0.10}
  tower_inertia: {cov: 0.10}
  girder_dead_load: {cov: 0.10}
  tower_dead_load: {cov: 0.10}
  live_uniform: {cov: 0.10}
  live_point: {cov: 0.10}
  tension_factor: {cov: 0.10}
  steel_strength: {cov: 0.05}
  cable_strength: {cov: 0.05}
sweep:
  layout: [harp, fan, radial]
  analysis:
    perturbation: {method: perturbation, order: 2}
    form: {method: form}
    monte_carlo: {method: monte_carlo, samples: 1000000}
    auto: {method: auto}
seed: 1
