# Succinic acid's three polymorphs in FEcrys's own cells and settings. Copy this file into a folder with that project's
# equilibrated supercells and its GAFF topology (the repository mme-ucl/FEcrys), and run it there.
version: 1
name: fecrys
seed: 1
nodes:
  crystal:
    stage: crystal
    matrix: {form: [{name: alpha, file: Ae_equilibrated_v2_cell_224}, {name: beta, file: Be_equilibrated_v2_cell_224}, {name: gamma, file: G_equilibrated_v2_cell_222}]}
    with:
      name: "${form.name}"
      structure: "succinic_acid_${form.file}.pdb"
      model: succinic_acid_gmx.top
      flexible: true
      cutoff: 0.36
      switch: 0.95
      tail: openmm
  # No stage relaxes the cell, since their values belong to these cells.
  absolute: {stage: absolute, in: {system: crystal}, with: {temperature: 300, error: 0.02, method: path}}
