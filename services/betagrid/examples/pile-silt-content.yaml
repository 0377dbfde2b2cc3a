name: Silt content against pile settlement
description: >-
  The two ground papers joined: the silty sand's stiffness and strength give the pile's t–z curves. Silt lowers G₀ and
  so adds to the settlement, though not steadily, as each soil has its own regression. The link is in neither paper,
  the shaft strength K₀·σ'_v·tan φ is assumed, and so is the trend of f and g with density.
model: micropile
inputs:
  diameter: 0.2
  length: 15
  load: 120
  unit_weight: 19
  water_table: 3
sweep:
  silt_content: {from: 0, to: 20, count: 9}
  relative_density: [30, 50, 70]
