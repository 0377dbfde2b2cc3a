name: Stay layouts under live load
description: The paper's bridge with nothing random, by linear and by nonlinear theory.
model: bridge
sweep:
  layout: [harp, fan, radial]
  theory: [linear, nonlinear]
