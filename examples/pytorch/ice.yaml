# Ice XI, cooled from 250 K to 100 K by flows that PyTorch trains: see docs/tasks/pytorch.md.
# The nodes that read its files are skipped until a profile asks for them.
version: 1
name: pytorch
nodes:
  ice: {stage: crystal, with: {structure: ice-XI, tail: openmm}}
  warm: {stage: equilibrate, in: {system: ice}, with: {temperature: 250, frames: 800, stride: 100, timestep: 2, friction: 2}}
  md: {stage: md, in: {state: warm}, with: {frames: 9600}}
  split: {stage: split, in: {frames: md}, with: {train: 1, validation: 0, eval: 3}}

  # Any flow, by its mapped frames.
  works: {stage: import_works, skip: true, in: {frames: split.eval}, with: {file: mapped.parquet, temperature: 100, name: linear}}
  lfep: {stage: bootstrap, in: {works: works}}
  sample: {stage: sample, in: {works: works}}

  # The paper's flow, by its weights.
  train: {stage: train, skip: true, in: {frames: split.train}, with: {flow: transformer, temperature: 100, epochs: 5, steps: 300, batch: 16, rate: 0.003}}
  tuned: {stage: import_flow, skip: true, with: {file: tuned.safetensors}}
  tuned_works: {stage: evaluate, in: {flow: tuned, frames: split.eval}}
  tuned_lfep: {stage: bootstrap, in: {works: tuned_works}}

profiles:
  mapped: {works.skip: false}
  trained: {works.skip: false, train.skip: false}
  tuned: {works.skip: false, train.skip: false, tuned.skip: false}
