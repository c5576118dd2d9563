name: prune
nodes:
  ice: {stage: crystal, with: {structure: ice-XI, tail: openmm}}
  warm: {stage: equilibrate, in: {system: ice}, with: {temperature: 250, frames: 320, stride: 100, timestep: 2, friction: 5}}
  md: {stage: md, in: {state: warm}, with: {frames: 3200, stride: 50}}
  split: {stage: split, in: {frames: md}, with: {validation: 0}}
  train: {stage: train, in: {frames: split.train}, with: {flow: lattice, temperature: 100, epochs: 1, steps: 150, batch: 16}}
  pruned: {stage: prune, matrix: {share: [0, 0.5, 1]}, in: {flow: train}, with: {share: "${share}"}}
  works: {stage: evaluate, in: {flow: pruned, frames: split.eval}}
  lfep: {stage: bootstrap, in: {works: works}}
