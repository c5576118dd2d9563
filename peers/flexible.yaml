# What flexible molecules reach. Copy this file into a folder with FEcrys's unit cells and its GAFF
# topology of succinic acid (the repository mme-ucl/FEcrys), and run it there. The two drugs need AmberTools.
version: 1
name: flexible
seed: 1
define:
  molecule: &molecule {flexible: true, cutoff: 0.7}
  cell: &cell {temperature: 300, timestep: 3, frames: 320}
nodes:
  acid:
    stage: crystal
    matrix: {form: [Ae, Be, G]}
    with: {<<: *molecule, structure: "succinic_acid_${form}_unitcell.pdb", model: succinic_acid_gmx.top, molecules: 32}
  acid_cell: {stage: cell, in: {system: acid}, with: *cell}
  acid_absolute: {stage: absolute, in: {system: acid_cell}, with: {temperature: 300, error: 0.01}}

  gaff2: {stage: gaff2, with: {structures: [veliparib_I_unitcell.pdb, mivebresib_II_unitcell.pdb]}}
  drug:
    stage: crystal
    matrix: {form: [{name: veliparib_I, n: 24}, {name: veliparib_II, n: 24}, {name: mivebresib_II, n: 16}]}
    in: {force_field: gaff2}
    with: {<<: *molecule, structure: "${form.name}_unitcell.pdb", model: gaff2, molecules: "${form.n}"}
  drug_cell: {stage: cell, in: {system: drug}, with: *cell}
  drug_absolute: {stage: absolute, in: {system: drug_cell}, with: {temperature: 300, error: 0.03}}

  # The flows cool form β to 200 K, and absolute checks them.
  warm: {stage: equilibrate, in: {system: acid_cell@Be}, with: {temperature: 300, timestep: 3, friction: 3, stride: 25, frames: 320}}
  md: {stage: md, in: {state: warm}, with: {frames: 3200}}
  split: {stage: split, in: {frames: md}, with: {train: 0.6, validation: 0, eval: 0.4}}
  train:
    stage: train
    matrix: {flow: [harmonic, lattice]}
    in: {frames: split.train}
    with: {flow: "${flow}", temperature: 200, neighbours: 4, epochs: 1, steps: 800, batch: 16}
  works: {stage: evaluate, in: {flow: train, frames: split.eval}}
  lfep: {stage: bootstrap, in: {works: works}}
  cold: {stage: absolute, in: {system: acid_cell@Be}, with: {temperature: 200, error: 0.01}}
