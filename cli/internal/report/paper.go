package report

import (
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

const paperNote = "The paper is Köhler, Invernizzi, de Haan and Noé (ICML 2023), Table 1; its LFEP and ESS are those of the transformer. " +
	"Its electrostatics are slightly unconverged, which moves its values by about +0.004 (N = 16, 100 K), +0.015 (50 K) and −0.0015 (N = 128). " +
	"It counts 50 M energies for MBAR on ten rungs, and 10.3 M for LFEP."

// asInPaper begins the caption of a figure that reproduces one of the paper's, if it is given the paper's system.
func asInPaper(number, caption string) string {
	return strings.TrimSpace("As Figure " + number + " of Köhler et al. (2023). " + caption)
}

// paperRow is a row of the paper's Table 1, as printed. It is only ever shown for comparison.
type paperRow struct {
	molecules       int
	target          float64
	mbar, lfep, ess string
}

const paperBase = 250 // K

var paperRows = []paperRow{
	{16, 100, "-41.857 ± 0.007", "-41.859 ± 0.002", "22.7%"},
	{16, 50, "-114.251 ± 0.007", "-114.252 ± 0.005", "6.9%"},
	{128, 100, "-41.535 ± 0.002", "-41.534 ± 0.003", "0.39%"},
}

// paperValues returns what the paper gives for an estimate's temperatures, size and estimator.
// The estimate's system is read only if all those match.
func paperValues(e estimateRow, system func() physics.System) (value, ess string) {
	i := slices.IndexFunc(paperRows, func(p paperRow) bool { return p.molecules == e.Molecules && p.target == e.Target })
	switch {
	case i < 0 || e.Base != paperBase || !inPaper(system()):
		return "", ""
	case e.Estimator == "mbar":
		return paperRows[i].mbar, ""
	case e.Estimator == "lfep":
		return paperRows[i].lfep, paperRows[i].ess
	}
	return "", ""
}

// inPaper reports whether a system has the paper's crystal, cell, model, cutoff and tail.
func inPaper(s physics.System) bool {
	water, _ := molecule.Water("tip4p-ew")
	want := geom.Vec{0.89846, 0.77808, 0.73358}.Scale(math.Cbrt(float64(s.Molecules()) / 16))
	lengths, angles := s.Cell.Parameters()
	f := s.Interactions
	return s.Name == "ice-XI" && slices.Equal(s.Molecule.Sites, water.Sites) &&
		lengths.Sub(want).Norm() < 1e-5 && angles.Sub(geom.Vec{90, 90, 90}).Norm() < 1e-3 &&
		f.Tail == forcefield.OpenMMTail && f.Switch == 0.9 && math.Abs(f.Cutoff-want[2]/2) < 2e-5
}
