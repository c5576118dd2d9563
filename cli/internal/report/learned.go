package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/rigidflow/rigidflow/cli/internal/report/figure"
)

// potentialFile is a result, and no part of the report: it stays when the pipeline no longer makes it, since it may be that pipeline's model.
const potentialFile = "potential.json"

// savePotentials writes each learned potential as a file that can be a model, and returns a line for each.
func (r *run) savePotentials() (lines string, _ error) {
	nodes := slices.Concat(r.done("learn"), r.done("fit"))
	for _, n := range nodes {
		type header struct {
			Potential json.RawMessage `json:"potential"`
		}
		type row struct {
			Structure string `col:"structure"`
		}
		found, _ := readPort[header, row](r, n.Name, "potential")
		name := filepath.Join(r.Dir, potentialFile)
		if len(nodes) > 1 {
			name = filepath.Join(r.Dir, n.Name+"-"+potentialFile)
		}
		if found.Potential == nil {
			continue
		}
		if there, _ := os.ReadFile(name); !bytes.Equal(there, found.Potential) {
			if err := replace(name, found.Potential); err != nil {
				return "", err
			}
		}
		lines += fmt.Sprintf("Potential: %s, which --model takes\n", name)
	}
	return lines, nil
}

type learningRow struct {
	Structure string  `col:"structure"`
	Calls     int     `col:"calls"`
	Sigma     float64 `col:"sigma"`
}

type unseenRow struct {
	Structure  string    `col:"structure"`
	Model      []float64 `col:"model_energies"`
	Calculated []float64 `col:"calculator_energies"`
}

// learning draws how a potential came to fit its calculator, and how well it does on frames that it has not seen.
func (r *run) learning() section {
	s := section{ID: "learning", Title: "The learned potential", Lead: "Every miss shown is on frames that had not been fitted."}
	curve := figure.Figure{
		Name: "learning-curve", Title: "Learning curve", X: figure.Axis{Name: "calls"}, Y: figure.Axis{Name: "σ", Unit: "kJ/mol", Log: true},
		Caption: "Each round's miss of a cell's energy, over the root of its number of molecules. The first is the force field's. These frames are hot, strained and chosen to be hard.",
	}
	for _, rounds := range groupBy(readResults[learningRow](r, "learning"), func(row learningRow) string { return row.Structure }) {
		series := figure.Series{Name: rounds[0].Structure, Mark: figure.Joined, Colour: figure.Colour(len(curve.Series) % int(figure.Grey))}
		for _, round := range rounds {
			series.Points = append(series.Points, figure.Point{X: float64(round.Calls), Y: round.Sigma})
		}
		if len(rounds) > 1 {
			curve.Series = append(curve.Series, series)
		}
	}
	parity := figure.Figure{
		Name: "unseen-frames", Title: "Unseen frames", Equal: true, X: figure.Axis{Name: "calculator", Unit: "kJ/mol"}, Y: figure.Axis{Name: "potential", Unit: "kJ/mol"},
		Caption: "Energies per molecule of Boltzmann samples at every state, in a cell whose shape the fit has not seen.",
	}
	var all []float64
	for _, states := range groupBy(readResults[unseenRow](r, "unseen"), func(row unseenRow) string { return row.Structure }) {
		series := figure.Series{Name: states[0].Structure, Mark: figure.Points, Colour: figure.Colour(len(parity.Series) % int(figure.Grey))}
		for _, state := range states {
			for k, energy := range state.Calculated {
				series.Points, all = append(series.Points, figure.Point{X: energy, Y: state.Model[k]}), append(all, energy)
			}
		}
		parity.Series = append(parity.Series, series)
	}
	if all != nil {
		low, high := slices.Min(all), slices.Max(all)
		parity.Series = append(parity.Series, figure.Series{Name: "equal", Mark: figure.Dashed, Colour: figure.Grey, Points: []figure.Point{{X: low, Y: low}, {X: high, Y: high}}})
	}
	s.add("", curve, parity)
	return s
}
