name: Bridge types against correlation cases
description: >-
  The whole study of the bridge paper: three stay layouts, linear and nonlinear, in the seven cases of
  correlation between stay tension, dead load and live load.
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
  theory: [linear, nonlinear]
  correlation:
    case 1: []
    case 2: [[tension_factor, girder_dead_load, 0.25]]
    case 3: [[tension_factor, live_uniform, 0.25]]
    case 4: [[girder_dead_load, live_uniform, 0.25]]
    case 5: [[tension_factor, girder_dead_load, 0.75]]
    case 6: [[tension_factor, live_uniform, 0.75]]
    case 7: [[girder_dead_load, live_uniform, 0.75]]
analysis: {method: form}
