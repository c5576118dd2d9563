// Package elastic finds the cell in which a crystal's mean stress is a given pressure at a given temperature.
//
// The stress comes from dynamics of 16 replicas that share one cell. Only strains that keep the
// space group are tried, so noise cannot lower the crystal's symmetry. There are two methods:
//
//   - barostat.go lets the cell follow the stress during one run. It needs no minimum of the energy, and is the cheaper.
//   - search.go takes quasi-Newton steps between runs at fixed cell, each from the static minimum in its cell.
//
// Read finder.go first, which runs either.
package elastic
