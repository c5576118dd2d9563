# The paper's flow at N = 16 under two schedules of the learning rate, each with three seeds.
# Both fall from 1e-3 to 1e-5: along one cosine, or along one in each of the ten epochs.
version: 1
name: schedules
seed: 1
nodes:
  ice: {stage: crystal, with: {structure: ice-XI, model: tip4p-ew, tail: openmm}}
  warm: {stage: equilibrate, in: {system: ice}, with: {temperature: 250, replicas: 48, frames: 4800}}
  base: {stage: md, in: {state: warm}, with: {frames: 24000}}
  split: {stage: split, in: {frames: base}, with: {train: 20, validation: 8, eval: 20}}
  train:
    stage: train
    matrix: {target: [100, 50], schedule: [cosine, cosines], seed: [1, 2, 3]}
    in: {frames: split.train, validation: split.validation}
    with: {flow: transformer, temperature: "${target}", schedule: "${schedule}", held_out: 4000}
  works: {stage: evaluate, in: {flow: train, frames: split.eval}}
  lfep: {stage: bootstrap, in: {works: works}}
