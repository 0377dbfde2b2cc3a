name: The paper's 20 sand conditions
description: >-
  The tests of Lee, Kim and Lee on Jumunjin sand: five silt contents, two densities and two confining stresses.
  Bolton's index is negative in five of them, where it is held at zero and flagged. The curves use an assumed trend of
  f and g.
model: sand
sweep:
  silt_content: [0, 5, 10, 15, 20]
  relative_density: [30, 70]
  confining_stress: [100, 300]
