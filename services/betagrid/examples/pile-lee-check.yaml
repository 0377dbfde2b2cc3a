name: The rule beside Lee's pile
description: >-
  Roh, Park and Cho check their rule against a pile tested by Lee in 2000 (their Table 2). Compare the t–z curves of
  the four soil layers: the rule comes near the measured strength at N = 36, and gives about half of it at N = 14 and a
  sixth at N = 4. All four counts lie outside 15 to 35, and "50 or more" is taken as 50. The rule does not cover
  rock, so both cases keep the measured curves there. EA is assumed.
model: micropile
inputs:
  diameter: 150 mm
  length: 9.7
  load: 400
  axial_stiffness: 1630000
sweep:
  layers:
    measured:
      - {bottom: 1.9, stiffness: 13.3, friction: 117}
      - {bottom: 3.4, stiffness: 5.1, friction: 127}
      - {bottom: 4.9, stiffness: 20.1, friction: 156}
      - {bottom: 6.4, stiffness: 58.3, friction: 372}
      - {bottom: 7.9, stiffness: 118.5, friction: 372}
      - {bottom: 9.7, stiffness: 49.7, friction: 265}
    rule:
      - {bottom: 1.9, spt_n: 4}
      - {bottom: 3.4, spt_n: 14}
      - {bottom: 4.9, spt_n: 36}
      - {bottom: 6.4, spt_n: 50}
      - {bottom: 7.9, stiffness: 118.5, friction: 372}
      - {bottom: 9.7, stiffness: 49.7, friction: 265}
measured:
  tz_stiffness: [13.3, 5.1, 20.1, 58.3, 118.5, 49.7]
  tz_strength: [117, 127, 156, 372, 372, 265]
