package reference

import (
	"encoding/json"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/internal/param"
	"github.com/rigidflow/rigidflow/pipeline/internal/spec"
	"github.com/rigidflow/rigidflow/pipeline/internal/tree"
)

type object = map[string]any

func ref(name string) object { return object{"$ref": "#/definitions/" + name} }

func anyOf(choices ...object) object { return object{"anyOf": choices} }

// orLater also allows a placeholder, and null, which stands for the default.
func orLater(schema object) object { return anyOf(schema, ref("later")) }

func described(doc string, schema object) object {
	schema["description"] = doc
	return schema
}

func mapping(properties object) object {
	return object{"type": "object", "properties": properties, "additionalProperties": false}
}

// Schema returns a JSON Schema (draft 7) of pipeline files. It leaves to Load what
// a profile could still supply, such as required keys, and what spans several keys.
func Schema(stages pipeline.Registry) ([]byte, error) {
	var cases []object
	for _, s := range stages {
		with := structSchema(s.Params())
		with["type"] = []string{"object", "string", "null"} // a string may be a placeholder
		cases = append(cases, object{
			"if":   object{"properties": object{"stage": object{"const": s.Name}}, "required": []string{"stage"}},
			"then": object{"description": s.Doc, "properties": object{"in": inputsSchema(s), "with": with}},
		})
	}
	seed := func() object { return object{"type": "integer", "minimum": 0} }
	node := mapping(object{
		"stage":     described("what the node does", orLater(object{"enum": stages.Names()})),
		"in":        described("inputs: node or node.port for each", object{}),
		"with":      described("parameters", object{}),
		"matrix":    described("axes and their values; one node is made for each combination", object{"type": "object"}),
		"exclude":   described("combinations of axis values to leave out", object{"type": []string{"array", "object"}}),
		"axes":      described("the axis values of a variant that is written out", object{"type": "object"}),
		"seed":      described("changes this node's random numbers", orLater(seed())),
		"skip":      described("leaves out the node and what follows it", orLater(object{"type": "boolean"})),
		"in_order":  described("an axis: a variant can have those with higher values passed over", object{"type": "string"}),
		"may_fail":  described("if it fails, the node and what follows it are passed over", orLater(object{"type": "boolean"})),
		"resources": ref("resources"),
	})
	node["required"], node["allOf"] = []string{"stage"}, cases
	root := mapping(object{
		"version":     described("the version of this format", object{"const": spec.Version}),
		"name":        described("names the run folder", object{"type": "string"}),
		"description": described("free text", object{"type": "string"}),
		"seed":        described("all random numbers follow from it", seed()),
		"define":      described("free space for YAML anchors", object{}),
		"resources":   ref("resources"),
		"nodes":       object{"type": "object", "minProperties": 1, "additionalProperties": node},
		"profiles":    described("named sets of overrides, node.key: value", object{"type": "object", "additionalProperties": object{"type": []string{"object", "null"}}}),
	})
	root["$schema"], root["title"], root["required"] = "http://json-schema.org/draft-07/schema#", "rigidflow pipeline", []string{"nodes"}
	root["definitions"] = object{
		"later":     object{"type": []string{"string", "null"}, "pattern": `\$\{[^}]+\}`},
		"resources": described("what to ask of a cluster", structSchema(resourceParams().Fields)),
	}
	text, err := json.MarshalIndent(root, "", " ")
	return append(text, '\n'), err
}

func inputsSchema(s pipeline.Stage) object {
	ports := object{}
	for _, p := range s.Inputs {
		schema := object{"type": []string{"string", "null"}}
		if p.Gathers {
			schema = anyOf(schema, object{"type": "array", "items": object{"type": "string"}})
		}
		ports[p.Name] = described(p.Doc, schema)
	}
	return mapping(ports)
}

func structSchema(params []pipeline.Param) object {
	properties := object{}
	for _, p := range params {
		doc := p.Doc
		if p.Unit != "" {
			doc += " (" + p.Unit + ")"
		}
		schema := described(doc, orLater(valueSchema(p, p.Type)))
		if fallback, err := tree.ParseInline("", p.Default); err == nil && !fallback.IsNull() {
			schema["default"] = fallback.Any()
		}
		properties[p.Key] = schema
	}
	return mapping(properties)
}

var boundKeywords = map[string]string{"min": "minimum", "max": "maximum", "above": "exclusiveMinimum", "below": "exclusiveMaximum"}

func valueSchema(p pipeline.Param, t *param.Type) object {
	switch t.Kind {
	case param.Struct:
		return structSchema(t.Fields)
	case param.Map:
		return object{"type": "object", "additionalProperties": orLater(valueSchema(p, t.Elem))}
	case param.NameOrMap:
		return anyOf(valueSchema(p, &param.Type{Kind: param.Text}), valueSchema(p, t.Elem))
	case param.PathOrMap:
		return anyOf(valueSchema(p, &param.Type{Kind: param.Path}), valueSchema(p, t.Elem))
	case param.List:
		list := object{"type": "array", "items": orLater(valueSchema(p, t.Elem))}
		if t.Length == 0 {
			return anyOf(valueSchema(p, t.Elem), list)
		}
		list["minItems"], list["maxItems"] = t.Length, t.Length
		return list
	case param.Path:
		return object{"type": "string", "examples": append([]string{}, p.Choices...)}
	case param.Text:
		if len(p.Choices) > 0 {
			return object{"enum": p.Choices}
		}
		return object{"type": []string{"string", "number"}} // a number is read as its text
	}
	schema := object{"type": t.Kind}
	for _, bound := range p.Bounds {
		schema[boundKeywords[bound.Tag]] = bound.Value
	}
	return schema
}
