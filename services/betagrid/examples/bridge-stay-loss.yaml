name: The loss of each stay
description: >-
  Each of a modern bridge's 64 stays is lost in turn, slowly and suddenly, under worst traffic. Stay 0 is the sound
  bridge. Add random variables to get β in place of the stresses.
model: bridge
inputs:
  main_span: 450
  side_span: 180
  tower_height: 100
  stays_per_side: 16
  stayed_share: 0.97
  fan_share: 0.35
  leg_height: 40
  deck_joint: bearings
  piers: [{x: 56.25}, {x: 753.75}]
  girder_modulus: 210000
  girder_area: 1.0
  girder_inertia: 1.1
  girder_fibre: 1.9
  girder_dead_load: 220
  steel_strength: 355
  tower_modulus: 36000
  tower_area: 28
  tower_inertia: 170
  tower_fibre: 3.6
  tower_dead_load: 700
  tower_strength: 45
  leg_area: 40
  leg_inertia: 400
  leg_fibre: 4.5
  leg_dead_load: 1000
  cable_modulus: 195000
  cable_area: [
    0.012, 0.012, 0.012, 0.012, 0.012, 0.050, 0.008, 0.008, 0.008, 0.008, 0.008, 0.008, 0.008, 0.008, 0.008, 0.008,
    0.008, 0.008, 0.008, 0.011, 0.011, 0.011, 0.011, 0.011, 0.013, 0.013, 0.013, 0.013, 0.013, 0.013, 0.013, 0.013,
    0.013, 0.013, 0.013, 0.013, 0.013, 0.013, 0.013, 0.013, 0.011, 0.011, 0.011, 0.011, 0.011, 0.008, 0.008, 0.008,
    0.008, 0.008, 0.008, 0.008, 0.008, 0.008, 0.008, 0.008, 0.008, 0.008, 0.050, 0.012, 0.012, 0.012, 0.012, 0.012,
  ]
  cable_strength: 1860
  live_uniform: 45
  live_point: 1200
sweep:
  lost_stay: all
  dynamic_factor: [1, 2]
outputs:
  utilisation: max(girder_stress / steel_strength, tower_stress / tower_strength, cable_stress / 1860)
