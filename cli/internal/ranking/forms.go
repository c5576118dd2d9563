package ranking

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/stages"
)

const (
	// MostForms is how many structures are all sampled. More are screened first.
	MostForms = 12
	// inspected is how many of a search's candidates the choices rest on.
	inspected = 24
)

// form is one structure to rank.
type form struct {
	Name, File string
	Frame      int // from 1; 0 if the file has only one
	// Ask is the key molecules, which gives the crystal Molecules.
	Ask, Molecules int

	frame *structure.Frame // nil for a built-in crystal
	built stages.Built
}

func builtin(file string) bool { return slices.Contains(crystal.Names(), file) }

// read finds the structures: all of a few, or the first of many. Only among many may one be unreadable.
func (p *Plan) read() error {
	var unread error
	count := 0
	for i, file := range p.Files {
		if j := slices.IndexFunc(p.Files[:i], func(other string) bool { return strings.EqualFold(structure.Stem(other), structure.Stem(file)) }); j >= 0 {
			return fmt.Errorf("%s and %s would both be called %s; give each structure once, in a file with a name of its own", p.Files[j], file, structure.Stem(file))
		}
		if builtin(file) {
			p.Forms, count = append(p.Forms, &form{Name: file, File: file}), count+1
			continue
		}
		if _, err := os.Stat(file); errors.Is(err, os.ErrNotExist) {
			return fmt.Errorf("there is no file %s, and the built-in crystals are %s", file, strings.Join(crystal.Names(), ", "))
		}
		if len(p.Forms) >= inspected {
			continue
		}
		first, n := len(p.Forms), 0
		for frame, err := range structure.ReadEach(file) {
			if n, count = n+1, count+1; err != nil {
				unread = errors.Join(unread, err)
			} else if p.Forms = append(p.Forms, &form{Name: structure.Stem(file), File: file, Frame: n, frame: &frame}); n > 1 {
				p.Forms[len(p.Forms)-1].Name += fmt.Sprintf("-%d", n)
			}
			if len(p.Forms) >= inspected {
				break
			}
		}
		if n == 1 && len(p.Forms) > first {
			p.Forms[first].Frame = 0
		}
	}
	if p.Screen = count > MostForms; p.Screen && len(p.Forms) > 0 {
		if i := slices.IndexFunc(p.Files, builtin); i >= 0 {
			return fmt.Errorf("more than %d structures are screened, and the built-in %s cannot be; rank it with the best of them afterwards", MostForms, p.Files[i])
		}
		return nil
	}
	for i, f := range p.Forms {
		if j := slices.IndexFunc(p.Forms[:i], func(other *form) bool { return strings.EqualFold(other.Name, f.Name) }); j >= 0 {
			return fmt.Errorf("structures of %s and %s would both be called %s; rename one file", p.Forms[j].File, f.File, f.Name)
		}
	}
	if unread == nil && len(p.Forms) == 0 {
		return fmt.Errorf("%s holds no structure", p.Files[0])
	}
	return unread
}

// build builds the unit cells. Among many candidates, those that fail are left for the screen to report.
func (p *Plan) build(builder *stages.Builder) error {
	var sound []*form
	var failure error
	for _, f := range p.Forms {
		var err error
		if f.frame == nil {
			f.built, err = builder.Builtin(f.File, 1)
		} else {
			f.built, err = builder.FromFrame(f.Name, *f.frame)
		}
		if err == nil {
			sound = append(sound, f)
		} else if failure == nil {
			failure = err
		}
	}
	if failure != nil && (!p.Screen || sound == nil) {
		if err := p.compareCensus(); err != nil && !p.Screen {
			return fmt.Errorf("%w\n%w", Refusal{err}, failure)
		}
		return failure
	}
	p.Forms = sound
	return nil
}

// Refusal is an error about the structures together, and not about a key of the recipe.
type Refusal struct{ error }

func incomparable(a, b *form, why error) error {
	place := func(f *form) string {
		if f.Frame > 0 {
			return fmt.Sprintf("%s (structure %d)", f.File, f.Frame)
		}
		return f.File
	}
	return fmt.Errorf("%s and %s have %w, so their free energies cannot be compared", place(a), place(b), why)
}

// compareCensus tells different compositions apart without a model, since one that fits a structure then refuses the other.
func (p *Plan) compareCensus() error {
	var first *form
	var known crystal.Fragments
	share := func(all crystal.Fragments, formula string) float64 {
		return float64(len(slices.DeleteFunc(slices.Clone(all), func(f crystal.Fragment) bool { return f.Formula() != formula }))) / float64(len(all))
	}
	for _, f := range p.Forms {
		found := crystal.Fragments{{Atoms: []crystal.Atom{{Element: "O"}, {Element: "H"}, {Element: "H"}}}}
		if f.frame != nil {
			found, _ = crystal.Census(f.frame.Cell, f.frame.Atoms)
		}
		if known == nil {
			first, known = f, found
		} else if slices.ContainsFunc(found, func(m crystal.Fragment) bool { return share(found, m.Formula()) != share(known, m.Formula()) }) {
			return incomparable(first, f, fmt.Errorf("different compositions (%s and %s)", known, found))
		}
	}
	return nil
}

// compare refuses crystals that cannot be compared, and says whether their rigid molecules are different conformers.
func (p *Plan) compare() (conformers bool, err error) {
	for _, f := range p.Forms[1:] {
		doubts, err := crystal.Comparable(p.Forms[0].built.Unit.Table(), f.built.Unit.Table())
		if err != nil && !p.Screen {
			return false, Refusal{incomparable(p.Forms[0], f, err)}
		}
		conformers = conformers || len(doubts) > 0
	}
	return conformers, nil
}
