name: A bridge updated from its measured stay forces
description: >-
  Each stay's force was measured on the empty bridge, to 2 %, and that narrows what each stay was tensioned to. The
  readings here are made up. Put your own in their place, or name a file of stays and forces.
model: bridge
inputs: {layout: fan, tensioning: trial, cable_weight_factor: 0}  # as the bridge was built
random:
  cable_area: {cov: 0.05}
  girder_dead_load: {cov: 0.10}
  live_uniform: {cov: 0.10}
  live_point: {cov: 0.10}
  tension_factor: {cov: 0.10, per: member}
  steel_strength: {cov: 0.05}
  cable_strength: {cov: 0.05}
keep: [cable_tension, midspan_deflection]
observed:
  - output: cable_tension
    value: [27340, 24880, 12880, 15360, 18240, 31770, 34670, 20380, 13110, 14870, 21160, 31470]
    cov: 2 %
    at: {live_uniform: 0, live_point: 0}
