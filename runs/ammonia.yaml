# A molecule that is not water: cubic ammonia (32 molecules) cooled from 100 K to 50 K, by the lattice flow and by MBAR.
version: 1
name: ammonia
seed: 1

nodes:
  crystal:
    stage: crystal
    with:
      structure: ammonia.cif
      repeat: [2, 2, 2]
      cutoff: 0.85
      # OPLS-AA as GROMACS distributes it in share/top/oplsaa.ff: types opls_127 and opls_128 of
      # ffnonbonded.itp, held rigid at the N-H of 0.101 nm and the H-N-H of 106.4° in ffbonded.itp.
      model:
        name: opls-ammonia
        mixing: geometric
        sites:
          - {name: N, position: [0, 0, 0], mass: 14.0067, charge: -1.02, sigma: 0.342, epsilon: 0.71128}
          - {name: H1, position: [0.093385, 0, 0.038474], mass: 1.008, charge: 0.34}
          - {name: H2, position: [-0.046693, 0.080874, 0.038474], mass: 1.008, charge: 0.34}
          - {name: H3, position: [-0.046693, -0.080874, 0.038474], mass: 1.008, charge: 0.34}

  warm:
    stage: equilibrate
    in: {system: crystal}
    with: {temperature: 100, frames: 640, stride: 100, timestep: 3, friction: 2}
  md: {stage: md, in: {state: warm}, with: {frames: 8000}}
  split: {stage: split, in: {frames: md}, with: {train: 9, validation: 1, eval: 6}}
  train:
    stage: train
    in: {frames: split.train, validation: split.validation}
    with: {flow: lattice, temperature: 50}
  evaluate: {stage: evaluate, in: {flow: train, frames: split.eval}}
  lfep: {stage: bootstrap, in: {works: evaluate}}

  rungs:
    stage: equilibrate
    in: {system: crystal}
    with: {ladder: {from: 100, to: 50, rungs: 8}, replicas: 4, frames: 120, stride: 100, timestep: 3, friction: 2}
  ladder: {stage: md, in: {state: rungs}, with: {frames: 640}}
  mbar: {stage: mbar, in: {frames: ladder}}

profiles:
  # Ten times the frames, for a third of the error. To keep those that exist, give their folder as --out.
  long:
    md.frames: 80000
    ladder.frames: 6400
