package pipeline

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/pipeline/internal/param"
	"github.com/rigidflow/rigidflow/pipeline/internal/spec"
)

// Info says what a stage is.
type Info struct {
	Name    string // as written after "stage:"
	Version int    // part of the fingerprint: raise it when results change
	Doc     string // a sentence or two for the reference
	Cheap   bool   // takes seconds, so on a cluster it shares a neighbour's job
}

// Runner is the method that every stage has.
type Runner interface {
	Run(ctx *Context) error
}

// Stage is a kind of node.
type Stage struct {
	Info
	Inputs, Outputs []Port

	goType reflect.Type
	params *param.Type
	err    error // a mistake in the struct, reported by Registry.Check
}

// Port describes an input or an output of a stage.
type Port struct {
	Name, Doc string
	// Header and Row are the stream's types. They are nil for a port of tables.
	Header, Row reflect.Type
	Columns     []table.Column
	Optional    bool   // an input that may be left out
	Gathers     bool   // an input with many producers
	Result      string // the result table that an output feeds

	field []int
}

// accepts reports whether an output can be connected to this input.
func (p Port) accepts(output Port) bool {
	return p.Row == nil || p.Header == output.Header && p.Row == output.Row
}

// inputPort and outputPort are the fields of a stage that the engine connects.
type (
	inputPort interface {
		describe() (Port, error)
		connect([]*input)
	}
	outputPort interface {
		describe() (Port, error)
		attach(*output)
	}
)

func describeStream[H, R any]() (Port, error) {
	empty, err := table.From[R](nil)
	if err != nil {
		return Port{}, err
	}
	if len(empty.Columns()) == 0 {
		return Port{}, errors.New("a row needs at least one column")
	}
	return Port{Header: reflect.TypeFor[H](), Row: reflect.TypeFor[R](), Columns: empty.Columns()}, nil
}

// Define makes a stage of the struct S: pipeline.Define[md](pipeline.Info{...}).
func Define[S any, P interface {
	*S
	Runner
}](info Info) Stage {
	s := Stage{Info: info, goType: reflect.TypeFor[S]()}
	if s.goType.Kind() != reflect.Struct {
		s.err = fmt.Errorf("%s is not a struct", s.goType)
		return s
	}
	s.params, s.err = param.Describe(s.goType)
	for _, f := range param.Tagged(s.goType, "port") {
		if err := s.addPort(f); err != nil {
			s.err = errors.Join(s.err, fmt.Errorf("port %s: %w", f.Name, err))
		}
	}
	return s
}

func (s *Stage) addPort(f reflect.StructField) error {
	value := reflect.New(f.Type).Interface()
	described, ok := value.(interface{ describe() (Port, error) })
	if !ok || !f.IsExported() {
		return errors.New("it must be an exported In, Gather or Out")
	}
	p, err := described.describe()
	if err != nil {
		return err
	}
	p.Name, p.Doc, p.Result, p.field = f.Tag.Get("port"), f.Tag.Get("doc"), f.Tag.Get("result"), f.Index
	p.Optional = f.Tag.Get("optional") == "true"
	ports := &s.Outputs
	if _, isInput := value.(inputPort); isInput {
		ports = &s.Inputs
	}
	switch {
	case !spec.IsName(p.Name) || portIndex(*ports, p.Name) >= 0:
		return fmt.Errorf("the name %q is taken, or cannot name a folder", p.Name)
	case p.Result != "" && (!spec.IsName(p.Result) || p.Result == "format"):
		return fmt.Errorf("%q cannot name a result table", p.Result)
	}
	*ports = append(*ports, p)
	return nil
}

func portIndex(ports []Port, name string) int {
	return slices.IndexFunc(ports, func(p Port) bool { return p.Name == name })
}

func portNames(ports []Port) []string {
	names := make([]string, len(ports))
	for i, p := range ports {
		names[i] = p.Name
	}
	return names
}

// Params describes the stage's parameters.
func (s Stage) Params() []Param {
	if s.params == nil {
		return nil
	}
	return s.params.Fields
}

// Registry is the stages that a pipeline may use.
type Registry []Stage

// Check reports mistakes in the definitions of the stages. Load calls it.
func (r Registry) Check() error {
	var errs []error
	for i, s := range r {
		switch {
		case s.err != nil:
			errs = append(errs, fmt.Errorf("stage %s is wrongly defined: %w", s.Name, s.err))
		case s.goType == nil:
			errs = append(errs, fmt.Errorf("stage %s was not made by Define", s.Name))
		case r.Find(s.Name) != &r[i]:
			errs = append(errs, fmt.Errorf("two stages are named %s", s.Name))
		}
	}
	return errors.Join(errs...)
}

// Find returns the stage of that name, or nil.
func (r Registry) Find(name string) *Stage {
	for i := range r {
		if r[i].Name == name {
			return &r[i]
		}
	}
	return nil
}

// Names returns the names of the stages.
func (r Registry) Names() []string {
	names := make([]string, len(r))
	for i, s := range r {
		names[i] = s.Name
	}
	return names
}
