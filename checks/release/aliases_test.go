package release

import (
	"reflect"
	"regexp"

	"github.com/rigidflow/rigidflow/flows/lattice"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages"
)

// aliases are the exported types that are, or may be, defined in another package, by their released names.
// apidiff cannot follow them there, so the promises hold them to their fields and methods.
var aliases = map[string]reflect.Type{
	"stages.SystemHeader":  reflect.TypeFor[stages.SystemHeader](),
	"stages.SiteRow":       reflect.TypeFor[stages.SiteRow](),
	"stages.Ensemble":      reflect.TypeFor[stages.Ensemble](),
	"stages.Frame":         reflect.TypeFor[stages.Frame](),
	"stages.FrameID":       reflect.TypeFor[stages.FrameID](),
	"stages.Poses":         reflect.TypeFor[stages.Poses](),
	"stages.WorkHeader":    reflect.TypeFor[stages.WorkHeader](),
	"stages.WorkRow":       reflect.TypeFor[stages.WorkRow](),
	"stages.EstimateRow":   reflect.TypeFor[stages.EstimateRow](),
	"stages.Molecule":      reflect.TypeFor[stages.Molecule](),
	"stages.MoleculeSite":  reflect.TypeFor[stages.MoleculeSite](),
	"stages.Builder":       reflect.TypeFor[stages.Builder](),
	"stages.Built":         reflect.TypeFor[stages.Built](),
	"stages.Recipe":        reflect.TypeFor[stages.Recipe](),
	"pipeline.File":        reflect.TypeFor[pipeline.File](),
	"pipeline.Param":       reflect.TypeFor[pipeline.Param](),
	"pipeline.Axis":        reflect.TypeFor[pipeline.Axis](),
	"pipeline.Program":     reflect.TypeFor[pipeline.Program](),
	"lattice.Bridge":       reflect.TypeFor[lattice.Bridge](),
	"lattice.Flow":         reflect.TypeFor[lattice.Flow](),
	"lattice.Generator":    reflect.TypeFor[lattice.Generator](),
	"lattice.Harmonic":     reflect.TypeFor[lattice.Harmonic](),
	"lattice.Identity":     reflect.TypeFor[lattice.Identity](),
	"lattice.Path":         reflect.TypeFor[lattice.Path](),
	"lattice.Reference":    reflect.TypeFor[lattice.Reference](),
	"lattice.Sample":       reflect.TypeFor[lattice.Sample](),
	"lattice.Sampler":      reflect.TypeFor[lattice.Sampler](),
	"lattice.Settings":     reflect.TypeFor[lattice.Settings](),
	"lattice.Trainer":      reflect.TypeFor[lattice.Trainer](),
	"lattice.Vibrations":   reflect.TypeFor[lattice.Vibrations](),
	"pipeline.NameOr[int]": reflect.TypeFor[pipeline.NameOr[int]](),
}

// functions have aliases in their signatures.
var functions = map[string]reflect.Type{
	"stages.NewPoses":       reflect.TypeOf(stages.NewPoses),
	"lattice.EdgeShare":     reflect.TypeOf(lattice.EdgeShare),
	"lattice.Load":          reflect.TypeOf(lattice.Load),
	"lattice.New":           reflect.TypeOf(lattice.New),
	"lattice.NewGenerator":  reflect.TypeOf(lattice.NewGenerator),
	"lattice.LoadHarmonic":  reflect.TypeOf(lattice.LoadHarmonic),
	"lattice.NewHarmonic":   reflect.TypeOf(lattice.NewHarmonic),
	"lattice.NewReference":  reflect.TypeOf(lattice.NewReference),
	"lattice.NewVibrations": reflect.TypeOf(lattice.NewVibrations),
}

var qualifiedName = regexp.MustCompile(`\w+\.\w+`)

// spell writes a type with each alias under its released name.
func spell(t reflect.Type) string {
	return qualifiedName.ReplaceAllStringFunc(t.String(), func(defined string) string {
		for name, alias := range aliases {
			if alias.String() == defined {
				return name
			}
		}
		return defined
	})
}

func (p *promises) addAliases() {
	for _, t := range aliases {
		if t.Comparable() {
			p.add("go", spell(t), "is comparable")
		}
		for _, field := range reflect.VisibleFields(t) {
			if field.IsExported() {
				p.add("go", spell(t), "has", field.Name, spell(field.Type))
			}
		}
		for _, receiver := range []reflect.Type{t, reflect.PointerTo(t)} {
			for method := range receiver.Methods() {
				p.add("go", spell(receiver), "has", method.Name, spell(method.Type))
			}
		}
	}
	for name, signature := range functions {
		p.add("go", name, spell(signature))
	}
}
