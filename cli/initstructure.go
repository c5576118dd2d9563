package cli

import (
	"bytes"
	"cmp"
	_ "embed" // for the template
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"text/template"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/codecs/parameters"
	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/stages"
)

//go:embed init.yaml.tmpl
var structureTemplate string

// structurePlan fills structureTemplate.
type structurePlan struct {
	stages.Recipe
	Name, Structure string
	Frames          int // in the file
	Models          []string
	Size, Rungs     int
	From, To        float64
}

var unsafeInName = regexp.MustCompile(`[^A-Za-z0-9_-]+`)

// forStructure checks a structure and returns a pipeline for it.
func (o *initOptions) forStructure(name string, command *cobra.Command) ([]byte, error) {
	if !(min(o.from, o.to) > 0 && max(o.from, o.to) <= 10000) || o.from == o.to {
		return nil, fmt.Errorf("--from and --to must be two different temperatures above 0 and up to 10000 K, not %g and %g", o.from, o.to)
	}
	recipe, err := o.recipe(command)
	if err != nil {
		return nil, err
	}
	plan := structurePlan{Recipe: recipe, Structure: name, From: o.from, To: o.to}
	if plan.Name = strings.Trim(unsafeInName.ReplaceAllString(structure.Stem(name), "-"), "-_"); plan.Name == "" {
		plan.Name = "crystal"
	}
	if !slices.Contains(crystal.Names(), name) {
		plan.Structure = seenFrom(filepath.Dir(o.output), name)
	}
	for _, model := range recipe.Model {
		plan.Models = append(plan.Models, cmp.Or(model.Builtin, seenFrom(filepath.Dir(o.output), model.Path)))
	}
	built, err := plan.build(name)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc([]string{"repeat", "supercell", "molecules"}, command.Flags().Changed) {
		plan.chooseSize(built.Unit)
	}
	cutoff := built.Unit.SoundCutoff()
	plan.Cutoff = &cutoff
	if built, err = plan.build(name); err != nil {
		return nil, err
	}
	(&remarks{to: command.ErrOrStderr()}).show(built)
	// Neighbouring rungs overlap well if their energies, of relative width √(2/f) for f coordinates, are at most 1.7 widths apart.
	table, coordinates := built.System.Table(), 0
	for i := range table.Of {
		if shape := table.Shape(i); shape.Flexible() {
			coordinates += 3 * len(shape.Sites)
		} else {
			coordinates += 3 + shape.Angles()
		}
	}
	plan.Size = built.System.Molecules()
	plan.Rungs = 1 + int(math.Ceil(math.Sqrt(float64(coordinates)/2)*math.Abs(math.Log(o.from/o.to))/1.7))
	plan.Rungs = min(256, (plan.Rungs+3)/4*4) // four replicas each then fill the vector lanes
	var out bytes.Buffer
	t, err := template.New("").Funcs(template.FuncMap{"quote": strconv.Quote, "list": flowList}).Parse(structureTemplate)
	if err == nil {
		err = t.Execute(&out, plan)
	}
	return out.Bytes(), err
}

// chooseSize asks for a round supercell where there is a force-field file, since the cells of organic crystals seldom are.
func (p *structurePlan) chooseSize(unit crystal.Crystal) {
	if !slices.ContainsFunc(p.Models, parameters.Knows) && !slices.Contains(p.Models, "gaff2") {
		p.Repeat = unit.FewestCopies(30, 0.7)
		return
	}
	molecules := 64
	if p.Flexible {
		molecules = 32
	}
	p.Molecules = &molecules
}

// build returns the crystal that the plan asks for, from a file's first frame, and counts the frames.
func (p *structurePlan) build(name string) (built stages.Built, err error) {
	builder, err := p.Open(true)
	if p.Frames = 0; err == nil && slices.Contains(crystal.Names(), name) {
		built, err = builder.Builtin(name, 1)
	} else if err == nil {
		for frame, unread := range structure.Read(name) {
			if unread != nil {
				return built, unread
			}
			if p.Frames++; p.Frames == 1 {
				built, err = builder.FromFrame(name, frame)
			}
		}
	}
	if err != nil {
		return built, asFlagError(err)
	}
	return built, nil
}

// seenFrom returns the path by which a file in dir refers to the given one. An absolute path is kept.
func seenFrom(dir, file string) string {
	from, errFrom := filepath.Abs(dir)
	to, errTo := filepath.Abs(file)
	if relative, err := filepath.Rel(from, to); err == nil && errFrom == nil && errTo == nil && !filepath.IsAbs(file) {
		file = relative
	}
	return filepath.ToSlash(file)
}

// flowList returns a value, or a pointer to one, as YAML on one line.
func flowList(value any) (string, error) {
	text, err := json.Marshal(value)
	return strings.ReplaceAll(string(text), ",", ", "), err
}
