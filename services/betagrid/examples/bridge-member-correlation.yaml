name: Correlation between the members of a group
description: >-
  The other reading of the paper's correlation table. Each stay has its own tension and each girder member its own
  loads, and a case correlates the members within two of those groups.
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
  girder_dead_load: {cov: 0.10, per: member}
  tower_dead_load: {cov: 0.10}
  live_uniform: {cov: 0.10, per: member}
  live_point: {cov: 0.10}
  tension_factor: {cov: 0.10, per: member}
  steel_strength: {cov: 0.05}
  cable_strength: {cov: 0.05}
sweep:
  correlation:
    case 1: []
    case 2: [[tension_factor, tension_factor, 0.25], [girder_dead_load, girder_dead_load, 0.25]]
    case 3: [[tension_factor, tension_factor, 0.25], [live_uniform, live_uniform, 0.25]]
    case 4: [[girder_dead_load, girder_dead_load, 0.25], [live_uniform, live_uniform, 0.25]]
    case 5: [[tension_factor, tension_factor, 0.75], [girder_dead_load, girder_dead_load, 0.75]]
    case 6: [[tension_factor, tension_factor, 0.75], [live_uniform, live_uniform, 0.75]]
    case 7: [[girder_dead_load, girder_dead_load, 0.75], [live_uniform, live_uniform, 0.75]]
analysis: {method: form}
