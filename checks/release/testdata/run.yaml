# Every stage of the release and every kind of flow, as short as they will go.
version: 1
name: released
nodes:
  ice:    {stage: crystal, with: {structure: ice-XI, tail: openmm}}
  warm:   {stage: equilibrate, in: {system: ice}, with: {temperature: [110, 100], replicas: 8, frames: 32, stride: 10, timestep: 2}}
  md:     {stage: md, in: {state: warm}, with: {frames: 128, stride: 5}}
  split:  {stage: split, in: {frames: md}}
  mbar:   {stage: mbar, in: {frames: md}}
  train:
    stage: train
    matrix: {flow: [identity, harmonic, lattice]}
    in: {frames: split.train, validation: split.validation}
    with: {flow: "${flow}", base: 110, temperature: 100, hidden: 4, epochs: 2, steps: 2, batch: 16}
  works:  {stage: evaluate, in: {flow: train, frames: split.eval}}
  lfep:   {stage: bootstrap, in: {works: works}, with: {resamples: 100}}
  sample: {stage: sample, in: {works: works@lattice, target: md}}
  cover:  {stage: coverage, in: {runs: lfep, reference: mbar}}
  table:  {stage: report, in: {rows: [mbar, lfep]}}
  frames: {stage: import, in: {system: ice}, with: {trajectory: openmm.dcd, temperature: 250, replicas: 4}}

  # A structure from a file, with a table of sites, and the paper's flow, whose size grows with the cell.
  pair:
    stage: crystal
    with:
      structure: pair.xyz
      cutoff: 0.6
      model:
        name: three-site
        sites:
          - {name: O, position: [0, 0, 0], mass: 15.999, charge: -0.834, sigma: 0.31507, epsilon: 0.6364}
          - {name: H1, position: [0.075695, 0, 0.058588], mass: 1.008, charge: 0.417}
          - {name: H2, position: [-0.075695, 0, 0.058588], mass: 1.008, charge: 0.417}
  pair-warm:  {stage: equilibrate, in: {system: pair}, with: {temperature: 50, replicas: 4, frames: 16, stride: 10}}
  pair-md:    {stage: md, in: {state: pair-warm}, with: {frames: 96}}
  pair-split: {stage: split, in: {frames: pair-md}, with: {validation: 0}}
  pair-train: {stage: train, in: {frames: pair-split.train}, with: {flow: transformer, temperature: 45, epochs: 1, steps: 2, batch: 16}}
  pair-works: {stage: evaluate, in: {flow: pair-train, frames: pair-split.eval}}

  toy:       {stage: tetrahedron}
  toy-warm:  {stage: equilibrate, in: {system: toy}, with: {temperature: 100, replicas: 4, frames: 16, stride: 10}}
  toy-md:    {stage: md, in: {state: toy-warm}, with: {frames: 64}}
  toy-split: {stage: split, in: {frames: toy-md}, with: {validation: 0}}
  toy-train: {stage: train, in: {frames: toy-split.train}, with: {flow: augmented, couplings: 1, epochs: 1, steps: 2}}
  toy-score: {stage: score, in: {flow: toy-train, frames: toy-split.eval}, with: {points: 1000, samples: 1000}}

  form: {stage: crystal, matrix: {ice: [ice-XI, ice-II]}, with: {structure: "${ice}", cutoff: 0.6}}
  cell: {stage: cell, in: {system: form}, with: {temperature: 100, frames: 64, stride: 5, rounds: 2}}
  form-warm: {stage: equilibrate, in: {system: cell}, with: {temperature: [110, 100], replicas: 8, frames: 32, stride: 10, timestep: 2}}
  form-md:  {stage: md, in: {state: form-warm}, with: {frames: 128, stride: 5}}
  absolute: {stage: absolute, in: {frames: form-md}, with: {temperature: 100, samples: 64, hidden: 4, epochs: 2, steps: 2, batch: 16}}
  curve:    {stage: curve, in: {anchor: absolute, frames: form-md}, with: {points: 3}}
  rank:     {stage: rank, in: {crystals: absolute, curves: curve}}
