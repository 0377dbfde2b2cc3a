name: Micropile design grid
description: >-
  Settlement under 300 kN and the allowable load, by blow count, length and diameter, in uniform ground. EA follows
  the diameter through a section with a casing and four bars. Short, slender piles in the loosest ground cannot carry
  the load: they are marked overloaded, and still have their capacities.
model: micropile
inputs:
  load: 300
  casing_thickness: 7 mm
  bar_count: 4
  bar_diameter: 32 mm
  grout_modulus: 25 GPa
  casing_yield_strength: 355
  bar_yield_strength: 500
  grout_compressive_strength: 30
sweep:
  spt_n: {from: 15, to: 35, count: 11}
  length: {from: 6, to: 20, count: 15}
  diameter: [0.15, 0.2, 0.25, 0.3]
keep: [settlement, ultimate_capacity, davisson_load, allowable_load]
