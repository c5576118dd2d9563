package ranking

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages"
)

// The files that the command leaves in its run folder. The second is the last pipeline under which a free energy was sampled,
// so that its choices outlast a lower level, or a run that was given up.
const (
	PipelineFile = "pipeline.yaml"
	sampledFile  = "last-sampled.yaml"
)

// earlier is a pipeline that the command wrote into the same folder before. Any other choice than its own would start the sampling again.
type earlier struct {
	Define struct {
		Temperatures []float64 `yaml:"sampled_temperatures"`
		Pressures    []float64 `yaml:"sampled_pressures"`
	}
	Nodes struct {
		Crystal, Screen struct {
			Matrix struct{ Form []earlierForm }
			With   earlierRecipe
		}
		GAFF         struct{ With struct{ Structures []string } } `yaml:"gaff2"`
		Candidate    struct{ With struct{ Molecules int } }
		Static, Cell struct{ With yaml.MapSlice }
		Absolute     struct {
			Matrix struct{ Kelvin []stateError }
			With   yaml.MapSlice
		}
		Gibbs struct{ With struct{ Error float64 } }
	}
	// finished says that a free energy was sampled to its error.
	finished bool
}

type earlierForm struct {
	Name, Title string
	Molecules   int
}

type earlierRecipe struct {
	Model           []string
	Flexible, Shift bool
	Geometry        string
	Cutoff          float64
}

// stateError is the error of βA/N to reach at one temperature.
type stateError struct {
	Kelvin float64 `yaml:"name"`
	Error  float64
}

// recall finds the pipeline whose choices the folder's work rests on, if there is one.
func (p *Plan) recall() {
	done := map[string]bool{}
	if folder, err := pipeline.Open(p.Folder); err == nil {
		for _, n := range folder.Nodes {
			done[n.Stage] = done[n.Stage] || n.State == pipeline.Done
		}
	}
	current, text := readEarlier(filepath.Join(p.Folder, PipelineFile))
	sampled, _ := readEarlier(filepath.Join(p.Folder, sampledFile))
	switch {
	case current != nil && done["absolute"]:
		p.recalled, p.sampledText, current.finished = []*earlier{current}, text, true
		return
	case sampled != nil:
		p.recalled, sampled.finished = []*earlier{sampled}, true
	}
	if current != nil && (done["cell"] || current.Nodes.Gibbs.With.Error == p.Error) {
		p.recalled = append(p.recalled, current)
	}
}

// keepCharges leaves the choice of the charges to the structures that made it before, if they are still there.
func (p *Plan) keepCharges() {
	for _, e := range p.recalled {
		later := slices.Clone(p.Files)
		for _, file := range e.Nodes.GAFF.With.Structures {
			if !filepath.IsAbs(file) {
				file = filepath.Join(p.Folder, file)
			}
			was, err := os.Stat(file)
			if err != nil {
				later = p.Files
				break
			}
			later = slices.DeleteFunc(later, func(name string) bool { now, err := os.Stat(name); return err == nil && os.SameFile(was, now) })
		}
		if len(later) < len(p.Files) {
			p.FirstFiles, p.LaterFiles = e.Nodes.GAFF.With.Structures, later
			return
		}
	}
}

// readEarlier returns nil unless the file is as the command wrote it, and samples.
func readEarlier(path string) (*earlier, []byte) {
	text, err := os.ReadFile(path)
	var e earlier
	if _, untouched := inspect(text); err != nil || !untouched || yaml.Unmarshal(text, &e) != nil || e.Nodes.Cell.With == nil {
		return nil, nil
	}
	return &e, text
}

// shares reports whether the plan has a crystal of this pipeline.
func (e *earlier) shares(p *Plan) bool {
	if p.Screen {
		return e.Nodes.Candidate.With.Molecules > 0
	}
	return slices.ContainsFunc(p.Forms, func(f *form) bool { return e.ask(f) > 0 })
}

// sameModel reports whether the crystals would be built as they were.
func (e *earlier) sameModel(p *Plan) bool {
	was := e.Nodes.Crystal.With
	if p.Screen {
		was = e.Nodes.Screen.With
	}
	return was.Flexible == p.Recipe.Flexible && was.Shift == p.Recipe.Shift && (was.Geometry == "file") == (p.Recipe.Geometry == "file") && was.Cutoff == p.Cutoff &&
		slices.EqualFunc(was.Model, p.Recipe.Model, func(name string, model pipeline.FileOr[stages.Molecule]) bool {
			return filepath.Base(name) == filepath.Base(cmp.Or(model.Builtin, model.Path))
		})
}

// ask returns the key molecules that a crystal had, or 0.
func (e *earlier) ask(f *form) int {
	for _, was := range e.Nodes.Crystal.Matrix.Form {
		if cmp.Or(was.Title, was.Name) == f.Name {
			return was.Molecules
		}
	}
	return 0
}

// errors returns the error of βA/N at each sampled temperature.
func (e *earlier) errors() []stateError {
	errors := e.Nodes.Absolute.Matrix.Kelvin
	if common, isNumber := e.Nodes.Absolute.With.ToMap()["error"]; errors == nil && isNumber {
		var value float64
		_, _ = fmt.Sscan(fmt.Sprint(common), &value) // an integer or a float
		for _, kelvin := range e.Define.Temperatures {
			errors = append(errors, stateError{kelvin, value})
		}
	}
	return errors
}

// keys writes a node's parameters as they follow those that the template gives it, which are named.
func keys(with yaml.MapSlice, given ...string) string {
	var text strings.Builder
	for _, item := range with {
		if !slices.Contains(given, fmt.Sprint(item.Key)) {
			value := fmt.Sprint(item.Value)
			fmt.Fprintf(&text, ", %v: %s", item.Key, strings.ReplaceAll(value, " ", ", ")) // numbers, words, or lists of them
		}
	}
	return text.String()
}

// keep takes the states, the settings and any tighter error from the earlier pipeline.
func (p *Plan) keep(e *earlier) {
	p.Temperatures, p.Pressures = p.Temperature.extended(e.Define.Temperatures, Range.heatings), p.Pressure.extended(e.Define.Pressures, Range.squeezings)
	p.StaticKeys, p.CellKeys = keys(e.Nodes.Static.With, "pressure"), keys(e.Nodes.Cell.With, "temperature", "pressure")
	p.AbsoluteKeys = keys(e.Nodes.Absolute.With, "temperature", "error")
	p.notes = append(p.notes, []string{"kept", "the supercells, states and cells of this folder, so only what is new is sampled; another --out starts afresh"})
	was, asked := e.errors(), e.Nodes.Gibbs.With.Error
	if p.Errors = nil; len(was) == 0 || p.Error > asked && !e.finished {
		return
	}
	loosest := slices.MaxFunc(was, func(a, b stateError) int { return cmp.Compare(a.Error, b.Error) }).Error
	for _, kelvin := range p.Temperatures {
		// In kB T a hotter state needs a smaller error, which is no reason to go on with the others.
		state := stateError{kelvin, min(loosest, p.Reduced)}
		if i := slices.IndexFunc(was, func(s stateError) bool { return s.Kelvin == kelvin }); i >= 0 && (p.Error >= asked || was[i].Error < state.Error) {
			state.Error = was[i].Error
		}
		p.Errors = append(p.Errors, state)
	}
	if p.Error > asked {
		p.notes = append(p.notes, []string{"", "and its smaller error"})
	}
	if p.Reduced = p.Errors[0].Error; !slices.ContainsFunc(p.Errors, func(s stateError) bool { return s.Error != p.Reduced }) {
		p.Errors = nil
	}
}
