# Ice XI with 128 molecules, cooled from 250 K to 100 K: the harmonic and lattice flows beside
# an MBAR ladder. The profile `transfer` carries the trained weights on to 432 molecules.
version: 1
name: large
seed: 1

nodes:
  ice: {stage: crystal, with: {structure: ice-XI, repeat: [2, 2, 2], model: tip4p-ew, tail: openmm}}

  # Steps of 4 fs, whose bias docs/reference/performance.md measures. A frame is taken every 0.2 ps.
  warm: {stage: equilibrate, in: {system: ice}, with: {temperature: 250, replicas: 32, timestep: 4, stride: 50, frames: 2400}}
  base: {stage: md, in: {state: warm}, with: {frames: 20480}}
  split: {stage: split, in: {frames: base}, with: {train: 14, validation: 2, eval: 16}}

  rungs:
    stage: equilibrate
    in: {system: ice}
    with: {ladder: {from: 250, to: 100, rungs: 10}, replicas: 8, timestep: 4, stride: 100, frames: 320}
  ladder: {stage: md, in: {state: rungs}, with: {frames: 960}}
  mbar: {stage: mbar, in: {frames: ladder}}

  train:
    stage: train
    matrix: {flow: [harmonic, lattice]}
    in: {frames: split.train, validation: split.validation}
    with: {flow: "${flow}", temperature: 100, held_out: 256}
  forward: {stage: evaluate, in: {flow: train, frames: split.eval}}
  backward: {stage: evaluate, in: {flow: train, frames: ladder}, with: {direction: backward}}
  estimate: {stage: bootstrap, in: {works: forward, backward: backward}}
  sample: {stage: sample, in: {works: forward@lattice, target: ladder}}

  # The same cutoff as for 128 molecules. The training frames only fit the two Gaussians: no step is taken.
  ice432:
    stage: crystal
    skip: true
    with: {structure: ice-XI, repeat: [3, 3, 3], model: tip4p-ew, tail: openmm, cutoff: 0.73357}
  warm432: {stage: equilibrate, in: {system: ice432}, with: {temperature: 250, replicas: 16, timestep: 4, stride: 25, frames: 1920}}
  base432: {stage: md, in: {state: warm432}, with: {frames: 20480}}
  split432: {stage: split, in: {frames: base432}, with: {train: 1, validation: 0, eval: 1}}
  serve432: {stage: train, in: {frames: split432.train, start: train@lattice}, with: {flow: lattice, temperature: 100, epochs: 0}}
  forward432: {stage: evaluate, in: {flow: serve432, frames: split432.eval}}
  estimate432: {stage: bootstrap, in: {works: forward432}}

profiles:
  transfer: {ice432.skip: false}
