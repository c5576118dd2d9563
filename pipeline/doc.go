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
//	length:"shrinks" the same if only this positive float fell, such as an error to reach
//	since:"2"        a key added after the first release; see Compatibility
//
// A length is read after Validate, which may fill in a pointer. A node whose
// length stays nil neither extends another nor can be extended.
//
// A parameter is a bool, integer, float or string; a struct of parameters; a
// [File]; a [NameOr]; a [FileOr]; or a pointer, array, slice or string-keyed map of
// those. A slice also accepts a single value. Bounds and choices apply to each element.
//
// The stage and any struct among its parameters may have these methods:
//
//	Validate() error             checked before any work; see [Invalid]
//	Choices(key string) []string the choices of a key, where a tag will not do
//
// The stage itself may also have these, which are called once after Validate:
//
//	Reads() []string   paths of further files, such as includes, in a fixed order. Like a
//	                   [File], each counts by its base name and contents
//	Revision() string  see Compatibility
//	NoExtension() string  why a greater length cannot go on from this node, and what to do
//	                   instead, for a plan to show; "" if it can
//
// Two more are called by [Graph.Forecasts], with the producers' [Forecast.Outputs] by input port.
// The error of the first says that the node is certain to fail. The second gives the keys that
// the node does not read, each with the rest of the sentence "KEY changes nothing …", which says
// what would make it count. Those that are away from their defaults become notes.
//
//	Forecast(inputs map[string]any) (Forecast, error)
//	Unused(inputs map[string]any) map[string]string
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
// The table "summary" has the mean and the spread of results over a matrix axis named
// seed. Tags on the columns of a result's row say which:
//
//	seeds:"mean"          a float64 to summarise
//	seeds:"mean ± error"  the same, with the column of its own error
//	seeds:"by"            tells apart the rows of one node
//
// An input that names only a node gets that node's output of the right type: of
// several, the one with the input's own name.
//
// # Nothing to give
//
// A node is passed over if its stage returns [PassOver], or if it has may_fail in the
// YAML and Validate or Run fails. That is stored, with the reason, as any result is.
// A node that follows it is passed over for the same reason. A [Gather] only lacks it,
// and [Context.Absent] says why; but a node is passed over too if nothing is left
// for a gathering input that is not optional. Another build of the program tries a
// failed node again, and a [Transient] error is never excused. With in_order in the
// YAML, a node can have its later variants passed over; see [Context.EndSeries].
//
// # Determinism
//
// What a stage sends must depend only on its parameters, its inputs and
// [Context.Seed]: never on the clock, the node's name, the number of workers, or
// whether it was resumed.
//
// # Compatibility
//
// A stored node is computed again only if its numbers were wrong. So a stage grows
// in ways that leave fingerprints and stored files alone:
//
//   - A new key has a since tag. At its default, which must mean what the stage did
//     before, it is left out of the fingerprint and of the resolved pipeline.
//   - A new input is optional. One that is not connected is not in the fingerprint.
//   - A new column of a row or of a saved state has the tag optional:"true".
//   - A new field of a header is omitted from its JSON when it is zero.
//
// If all nodes of a stage were wrong, raise [Info].Version. If only some were, let
// Revision return a few words on the correction for those, and "" for the others.
// The words are part of the fingerprint, and a plan gives them as its reason.
package pipeline
