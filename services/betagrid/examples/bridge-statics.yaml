name: Stay layouts under live load
description: The paper's bridge with nothing random, by linear and by nonlinear theory.
model: bridge
inputs: {traffic: fixed, tensioning: trial, cable_weight_factor: 0, bow: 0}  # the paper's choices
sweep:
  layout: [harp, fan, radial]
  theory: [linear, nonlinear]
