package ranking

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	_ "embed" // for the template
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"text/template"

	"github.com/rigidflow/rigidflow/physics/crystal"
)

//go:embed pipeline.yaml.tmpl
var pipelineTemplate string

const (
	// The shortlist has so many candidates at most, all within the window, in kJ/mol, of the best.
	shortlisted, window = 10, 5
	arrangements        = 4   // of a disordered ice
	screenParts         = 16  // on a cluster
	slightPressure      = 100 // bar, which lattice energies need not tell from none
	// lead begins the file. The checksum after it tells an edited file from one that may be written anew.
	lead = "# Written by the command rank; this folder is its run folder. Checksum "
)

// layout is what the template is filled with.
type layout struct {
	*Plan
	Calls                                    calculatorSettings
	Shortlisted, Window, Parts, Arrangements int
	Disordered                               string
	Frames, Ices, Unloaded                   bool
	// Given is set for the crystals that a calculator starts from.
	Given bool
}

// ForGiven returns the layout with Given set.
func (l layout) ForGiven() layout {
	l.Given = true
	return l
}

// YAML returns the pipeline. Locate gives the path by which it refers to a file.
func (p *Plan) YAML(locate func(file string) string) ([]byte, error) {
	quote := func(text string) string { return strings.ReplaceAll(strconv.Quote(text), "${", "$${") }
	file := func(name string) string {
		if builtin(name) {
			return name
		}
		return quote(locate(name))
	}
	functions := template.FuncMap{
		"file": file, "numbers": numbers, "quote": quote, "upTo": upTo, "list": func(values ...float64) []float64 { return values },
		"oneLine": func(text string) string { return strings.Trim(strconv.Quote(text), `"`) },
		"calculator": func() string {
			keys := "calculator: " + p.Calculator
			if !builtinCalculator(p.Calculator) {
				keys = "calculator: " + quote(locate(p.Calculator))
			}
			if p.CallTimeout > 0 {
				keys += fmt.Sprintf(", timeout: %g", p.CallTimeout)
			}
			return keys
		},
		"models": func() string {
			var all []string
			for _, model := range p.Recipe.Model {
				all = append(all, cmp.Or(model.Builtin, file(model.Path)))
			}
			return strings.Join(all, ", ")
		},
	}
	var body bytes.Buffer
	t, err := template.New("").Funcs(functions).Parse(pipelineTemplate)
	if err == nil {
		data := layout{Plan: p, Parts: screenParts, Arrangements: arrangements, Disordered: crystal.DisorderedIce}
		if data.Shortlisted, data.Window = p.shortlist(); p.StartsFromFiles() {
			data.Calls = p.calculatorSettings()
		}
		data.Unloaded = p.LatticeEnergies != "" && !slices.ContainsFunc(p.Pressures, func(bar float64) bool { return math.Abs(bar) <= slightPressure })
		for _, f := range p.Forms {
			data.Frames, data.Ices = data.Frames || f.Frame > 0, data.Ices || f.File == crystal.DisorderedIce
		}
		err = t.Execute(&body, data)
	}
	return append([]byte(firstLine(body.Bytes())+"\n"), body.Bytes()...), err
}

// Backup returns the files that must be in the run folder before any other pipeline is run there.
func (p *Plan) Backup() map[string][]byte {
	if p.sampledText == nil {
		return map[string][]byte{}
	}
	return map[string][]byte{sampledFile: p.sampledText}
}

func firstLine(body []byte) string {
	sum := sha256.Sum256(body)
	return fmt.Sprintf("%s%x", lead, sum[:4])
}

// Inspect reports whether [Plan.YAML] wrote a file, and whether it is still as written.
func Inspect(path string) (ours, untouched bool) {
	data, _ := os.ReadFile(path) // a file that cannot be read is neither
	return inspect(data)
}

func inspect(data []byte) (ours, untouched bool) {
	first, body, _ := bytes.Cut(data, []byte("\n"))
	return bytes.Contains(first, []byte(lead)), string(first) == firstLine(body)
}

func numbers(values []float64) string {
	var all []string
	for _, x := range values {
		all = append(all, strconv.FormatFloat(x, 'f', -1, 64))
	}
	return strings.Join(all, ", ")
}

func upTo(n int) (all []float64) {
	for i := range n {
		all = append(all, float64(i+1))
	}
	return all
}
