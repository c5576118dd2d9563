# Crystals that a flow alone cannot reach: disordered ice, and warm benzene. Time each with --only.
version: 1
name: path-speed
seed: 1
nodes:
  ih:
    stage: crystal
    matrix: {n: [288, 1000]}
    with: {structure: ice-Ih, model: tip4p-ice, molecules: "${n}", cutoff: 0.85}
  ice: {stage: absolute, in: {system: ih}, with: {temperature: 200, error: 0.002}}

  form:
    stage: crystal
    with: {structure: ../examples/benzene/benzene-I.cif, model: ../examples/benzene/opls-benzene.yaml, repeat: [3, 2, 3], cutoff: 0.9}
  cell: {stage: cell, in: {system: form}, with: {temperature: 250, timestep: 8, stride: 10, frames: 320, tolerance: 0.0015}}
  benzene: {stage: absolute, in: {system: cell}, with: {temperature: 250, error: 0.005}}
