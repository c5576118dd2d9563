// Package pipeline turns a YAML file into a checked graph of typed stages and
// runs it so that no finished work is ever lost or repeated. It knows no physics.
//
// # Stages
//
// A stage is a struct of parameters and ports with a Run method, made known by
// [Define]. The engine fills in one value of the struct for each node.
//
// # Parameters
//
// A field with a key tag is a parameter, set under "with" in the YAML. Embedded
// structs add theirs. Further tags:
//
//	doc:"..."        what it means
//	unit:"K"
//	default:"250"    YAML text; without one, the zero value (nil for a pointer)
//	required:"true"
//	min:"1" max:"9"  inclusive bounds; above:"0" and below:"1" are exclusive
//	choices:"a,b"    the strings allowed
//	length:"true"    if only this integer grew, the node goes on from its last checkpoint
//
// A parameter is a bool, integer, float or string; a struct of parameters; a
// [File]; a [NameOr]; or a pointer, array, slice or string-keyed map of those. A
// slice also accepts a single value. Bounds and choices apply to each element.
//
// The stage and any struct among its parameters may have these methods:
//
//	Validate() error             checked before any work; see [Invalid]
//	Choices(key string) []string the choices of a key, where a tag will not do
//
// # Ports
//
// A field of type [In], [Gather] or [Out] with a port tag is a port. A stream has
// one header H, which must survive encoding/json, and then rows R, which are
// structs as package [github.com/rigidflow/rigidflow/codecs/table] describes.
// Ports connect when H and R are the same Go types. Further tags:
//
//	doc:"..."
//	optional:"true"     an input that may be left unconnected
//	result:"estimates"  an output whose rows also go to that table of results.json
//
// An input that names only a node gets that node's output of the right type: of
// several, the one with the input's own name.
//
// # Determinism
//
// What a stage sends must depend only on its parameters, its inputs and
// [Context.Seed]: never on the clock, the node's name, the number of workers, or
// whether it was resumed. Raise [Info].Version whenever that output changes.
package pipeline
