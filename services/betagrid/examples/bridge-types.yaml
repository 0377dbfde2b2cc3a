name: Harp, fan and radial stays compared
description: >-
  The three layouts of the paper's bridge by nonlinear theory, with its random variables: the reliability of every
  station, and the mean and deviation of displacements, forces and tensions.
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
analysis: {method: form}
