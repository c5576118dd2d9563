package release

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages"
)

const surfaceName = "testdata/surface.txt"

// promises are short statements about the program, each of which a later release must also make.
type promises []string

func (p *promises) add(words ...any) {
	*p = append(*p, strings.TrimSpace(fmt.Sprintln(words...)))
}

func surface(t *testing.T) []string {
	var p promises
	p.addCommands(t)
	p.addDocumentKeys(t)
	for _, stage := range stages.Registry() {
		p.add("stage", stage.Name)
		p.addKeys(stage.Name, stage.Params())
		p.addPorts(stage)
	}
	p.addAliases()
	slices.Sort(p)
	return slices.Compact(p)
}

var (
	commandLine = regexp.MustCompile(`(?m)^  ([a-z]+)  `)
	flagLine    = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[\w-]+)( \S)?`)
)

func (p *promises) addCommands(t *testing.T) {
	for _, listed := range commandLine.FindAllStringSubmatch(command(t, "--help"), -1) {
		name := listed[1]
		p.add("command", name)
		_, flags, _ := strings.Cut(command(t, name, "--help"), "Flags:")
		for _, flag := range flagLine.FindAllStringSubmatch(flags, -1) {
			if flag[1] != "" {
				p.add("flag", name, flag[1], "is", flag[2])
			}
			p.add("flag", name, flag[2], map[bool]string{true: "VALUE"}[flag[3] != ""])
		}
	}
	p.add("flag --version prints", strings.Fields(command(t, "--version"))[0])
	var energies map[string]json.RawMessage
	noError(t, json.Unmarshal([]byte(command(t, "energy", "ice-XI", "--json")), &energies))
	for key := range maps.Keys(energies) {
		p.add("json energy", key)
	}
}

// addDocumentKeys adds the keys of a pipeline, of a node and of resources.
func (p *promises) addDocumentKeys(t *testing.T) {
	type object struct {
		Properties, Definitions map[string]object
		AdditionalProperties    json.RawMessage
	}
	var root, node object
	noError(t, json.Unmarshal([]byte(command(t, "stages", "--format", "schema")), &root))
	noError(t, json.Unmarshal(root.Properties["nodes"].AdditionalProperties, &node))
	for place, keys := range map[string]object{"pipeline": root, "node": node, "resources": root.Definitions["resources"]} {
		for key := range keys.Properties {
			p.add("yaml", place, key)
		}
	}
}

func innerKeys(key pipeline.Param) []pipeline.Param {
	t := key.Type
	for t.Elem != nil {
		t = t.Elem
	}
	return t.Fields
}

func (p *promises) addKeys(owner string, keys []pipeline.Param) {
	for _, key := range keys {
		name := owner + "." + key.Key
		p.add("key", name)
		p.add("key", name, "is since release", cmp.Or(key.Since, "1")) // another tag would change stored fingerprints
		if !key.Required {
			p.add("key", name, "may be left out")
		}
		for what, value := range map[string]string{"defaults to": key.Default, "is in": key.Unit} {
			if value != "" {
				p.add("key", name, what, value)
			}
		}
		for _, choice := range key.Choices {
			p.add("key", name, "may be", choice)
		}
		p.addKeys(name, innerKeys(key))
	}
}

func (p *promises) addPorts(stage pipeline.Stage) {
	for _, port := range stage.Inputs {
		name := stage.Name + "." + port.Name
		p.add("input", name)
		if port.Optional {
			p.add("input", name, "may be left out")
		}
		if port.Gathers {
			p.add("input", name, "takes many")
		}
	}
	for _, port := range stage.Outputs {
		name := stage.Name + "." + port.Name
		p.add("output", name)
		if port.Result != "" {
			p.add("output", name, "goes to", port.Result)
		}
		for _, column := range port.Columns {
			p.add("column", name, column.Name, column.Type(), column.Unit)
		}
	}
}
