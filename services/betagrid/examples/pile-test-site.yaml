name: The test pile beside its load test
description: >-
  The instrumented micropile of Roh, Park and Cho, on the t–z curves that were measured along it (their Table 1).
  The paper gives neither EA nor a law for the tip. With an assumed EA and no tip resistance, Davisson's load comes
  to 728 kN, 12 % below the measured 824 kN. The paper's own prediction also overstates the settlement.
model: micropile
inputs:
  diameter: 165.2 mm
  length: 11.5
  axial_stiffness: 1630000
  layers:
    - {bottom: 1.5, stiffness: 2500, friction: 46.3}  # silt, stiffened by the pile cap
    - {bottom: 3.5, stiffness: 30.3, friction: 77.5}  # silt
    - {bottom: 5.5, stiffness: 8.6, friction: 58.8}  # sand and gravel
    - {bottom: 7.5, stiffness: 13.8, friction: 181.8}  # sand and gravel
    - {bottom: 9.5, stiffness: 156.3, friction: 588.2}  # soft rock
    - {bottom: 11.5, stiffness: 34.2, friction: 243.9}  # soft rock
sweep:
  load: [206, 412, 618, 824, 981]
measured:
  davisson_load: 824
  allowable_load: 412
