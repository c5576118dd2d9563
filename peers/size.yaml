# What the harmonic size correction leaves: three benzenes at 200 K, each in a small and a large supercell.
# Compare gibbs + size_effect of the two rank nodes.
version: 1
name: size
seed: 1
nodes:
  crystal:
    stage: crystal
    matrix: {form: [I, II, III], n: [32, 256]}
    with: {name: "${form}", structure: "../examples/benzene/benzene-${form}.cif", model: ../examples/benzene/opls-benzene.yaml, molecules: "${n}", cutoff: 0.9}
  static: {stage: harmonic, in: {system: crystal}, with: {pressure: 1, temperatures: 200}}
  cell: {stage: cell, in: {system: static.system}, with: {temperature: 200, timestep: 8, stride: 10, frames: 320, tolerance: 0.0015}}
  absolute: {stage: absolute, in: {system: cell}, with: {temperature: 200, error: 0.006}}
  gibbs: {stage: gibbs, matrix: {n: [32, 256]}, in: {sampled: absolute, harmonic: static.harmonic}, with: {temperatures: [200]}}
  rank: {stage: rank, in: {surfaces: gibbs}}
