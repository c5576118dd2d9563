# Are the error bars of the trained flows and of the path honest? On a small ice and a smaller benzene, forty
# independent runs each find ΔF by the lattice flow, and βA by both methods of absolute. The last two
# nodes count how many of their error bars cover the value of one long run: 95% should.
version: 1
name: calibration-flows
seed: 1
define:
  seeds: &seeds [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20,
    21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40]
  benzene: &benzene
    name: opls-benzene
    mixing: geometric
    sites:
      - {name: C1, position: [0.14, 0, 0], mass: 12.011, charge: -0.115, sigma: 0.355, epsilon: 0.29288}
      - {name: C2, position: [0.07, 0.121244, 0], mass: 12.011, charge: -0.115, sigma: 0.355, epsilon: 0.29288}
      - {name: C3, position: [-0.07, 0.121244, 0], mass: 12.011, charge: -0.115, sigma: 0.355, epsilon: 0.29288}
      - {name: C4, position: [-0.14, 0, 0], mass: 12.011, charge: -0.115, sigma: 0.355, epsilon: 0.29288}
      - {name: C5, position: [-0.07, -0.121244, 0], mass: 12.011, charge: -0.115, sigma: 0.355, epsilon: 0.29288}
      - {name: C6, position: [0.07, -0.121244, 0], mass: 12.011, charge: -0.115, sigma: 0.355, epsilon: 0.29288}
      - {name: H1, position: [0.248, 0, 0], mass: 1.008, charge: 0.115, sigma: 0.242, epsilon: 0.12552}
      - {name: H2, position: [0.124, 0.214774, 0], mass: 1.008, charge: 0.115, sigma: 0.242, epsilon: 0.12552}
      - {name: H3, position: [-0.124, 0.214774, 0], mass: 1.008, charge: 0.115, sigma: 0.242, epsilon: 0.12552}
      - {name: H4, position: [-0.248, 0, 0], mass: 1.008, charge: 0.115, sigma: 0.242, epsilon: 0.12552}
      - {name: H5, position: [-0.124, -0.214774, 0], mass: 1.008, charge: 0.115, sigma: 0.242, epsilon: 0.12552}
      - {name: H6, position: [0.124, -0.214774, 0], mass: 1.008, charge: 0.115, sigma: 0.242, epsilon: 0.12552}
  solids: &solids
    - {name: ice, structure: ice-XI, model: tip4p-ew, repeat: [1, 1, 1], cutoff: 0.6, timestep: 2, stride: 40, path: 0.007, flow: 0.002, long: 0.0004}
    - {name: benzene, structure: calibration-flows.cif, model: *benzene, repeat: [2, 1, 1], cutoff: 0.7, timestep: 10, stride: 20, path: 0.012, flow: 0.004, long: 0.001}
  # A narrow flow and a short course keep this cheap, and leave more error to cover.
  course: &course {hidden: 16, epochs: 1, steps: 80, batch: 16}
nodes:
  crystal:
    stage: crystal
    matrix: {solid: *solids}
    with: {structure: "${solid.structure}", model: "${solid.model}", repeat: "${solid.repeat}", cutoff: "${solid.cutoff}"}

  # Absolute values. Each run stops on its own error.
  path:
    stage: absolute
    matrix: {solid: *solids, run: *seeds}
    in: {system: crystal}
    with: {temperature: 200, method: path, error: "${solid.path}"}
  flow:
    stage: absolute
    matrix: {solid: *solids, run: *seeds}
    in: {system: crystal}
    with: {<<: *course, temperature: 200, method: flow, error: "${solid.flow}", samples: 64}
  anchor:
    stage: absolute
    matrix: {solid: *solids}
    in: {system: crystal}
    with: {<<: *course, hidden: 32, steps: 600, temperature: 200, method: flow, error: "${solid.long}"}

  # Differences from 200 K to 100 K.
  warm:
    stage: equilibrate
    matrix: {solid: *solids, run: *seeds}
    in: {system: crystal}
    with: &warm {temperature: 200, timestep: "${solid.timestep}", friction: 4, stride: "${solid.stride}", frames: 480}
  md: {stage: md, in: {state: warm}, with: {frames: 800}}
  split: {stage: split, in: {frames: md}, with: &split {train: 1, validation: 0, eval: 3}}
  train: {stage: train, in: {frames: split.train}, with: {<<: *course, flow: lattice, temperature: 100}}
  works: {stage: evaluate, in: {flow: train, frames: split.eval}}
  lfep: {stage: bootstrap, in: {works: works}}

  long_warm: {stage: equilibrate, matrix: {solid: *solids}, in: {system: crystal}, with: {<<: *warm, frames: 1600}}
  long_md: {stage: md, in: {state: long_warm}, with: {frames: 12800}}
  long_split: {stage: split, in: {frames: long_md}, with: *split}
  long_train: {stage: train, in: {frames: long_split.train}, with: {<<: *course, hidden: 32, steps: 600, flow: lattice, temperature: 100}}
  long_works: {stage: evaluate, in: {flow: long_train, frames: long_split.eval}}
  long: {stage: bootstrap, in: {works: long_works}}

  absolutes: {stage: coverage, matrix: {solid: *solids}, in: {absolutes: [path, flow], anchor: anchor}}
  differences: {stage: coverage, matrix: {solid: *solids}, in: {runs: lfep, reference: long}}
