package pipeline

import (
	"encoding/json"
	"slices"
	"strconv"

	"github.com/rigidflow/rigidflow/pipeline/internal/results"
)

// provenance returns the metadata of a result table: the program that wrote it, the seed, and the fingerprints of all nodes that it rests on.
func (f *Folder) provenance(name string) map[string]string {
	summary := slices.ContainsFunc(f.record.Tables, func(t resultTable) bool { return t.Name == name && t.Summary })
	behind := map[string]bool{}
	for _, t := range f.record.Tables {
		for _, port := range t.Ports {
			n := f.Node(port.Node)
			if n.State == Done && (t.Name == name || summary && t.Seeds.Means != nil && slices.ContainsFunc(n.Axes, results.IsSeed)) {
				behind[n.Name] = true
			}
		}
	}
	fingerprints := map[string]string{}
	for _, n := range slices.Backward(f.Nodes) {
		if !behind[n.Name] {
			continue
		}
		fingerprints[n.Name] = n.Fingerprint
		for _, edge := range n.Inputs {
			behind[edge.Node] = true
		}
	}
	text, _ := json.Marshal(fingerprints) // strings cannot fail
	return map[string]string{tableKey: name, versionKey: f.Program.Version, seedKey: strconv.FormatUint(f.Seed, 10), fingerprintsKey: string(text)}
}
