# The Lennard-Jones fcc crystal of Wirnsberger et al. (2022): 256 atoms at ρσ³ = 1.28 and kB T = 2ε,
# cut and shifted at 2.7σ. Add 3 ln(σ / 0.1 nm) = 3.67133 to the value for their thermal length, σ.
version: 1
name: lennard-jones
seed: 1

nodes:
  fcc:
    stage: crystal
    with:
      structure: lennard-jones.cif
      model: {name: lennard-jones, sites: [{name: Ar, position: [0, 0, 0], mass: 39.948, sigma: 0.34, epsilon: 1}]}
      repeat: [4, 4, 4]
      cutoff: 0.918
      switch: 1
      shift: true
      tail: none
  absolute: {stage: absolute, in: {system: fcc}, with: {temperature: 240.54471, error: 0.0005}}
