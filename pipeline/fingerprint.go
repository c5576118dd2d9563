package pipeline

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/rigidflow/rigidflow/pipeline/internal/param"
	"github.com/rigidflow/rigidflow/pipeline/internal/spec"
	"github.com/rigidflow/rigidflow/pipeline/internal/store"
	"github.com/rigidflow/rigidflow/pipeline/internal/tree"
)

// identify works out a node's seed and fingerprint, after those of its producers.
func (g *Graph) identify(n *node, decoder *param.Decoder) {
	id := store.Identity{
		Stage: n.stage.Name, Version: n.stage.Version, Seed: g.seedOf(n, decoder.Problems),
		Params: map[string]string{}, Inputs: map[string]string{},
	}
	params := n.params.Rewrite(func(v *tree.Value) *tree.Value {
		if found, ok := g.files[v]; ok {
			n.files = append(n.files, found)
			return tree.Plain(stamp(found))
		}
		return v
	})
	for _, e := range params.Entries {
		id.Params[e.Key] = e.Value.String()
	}
	if err := n.askStage(&id, decoder); err != nil {
		decoder.Problems.Add(n.spec.Pos, "%s: %v", n.name, err)
	}
	for i, links := range n.links {
		var producers []byte
		for _, l := range links {
			producers = fmt.Appendln(producers, l.from.fingerprint, l.source().Port)
			if n.stage.Inputs[i].Gathers {
				producers = fmt.Appendln(producers, l.from.name, l.from.axes)
			}
		}
		if len(links) > 0 {
			id.Inputs[n.stage.Inputs[i].Name] = store.Checksum(producers)
		}
	}
	n.identity, n.fingerprint = id, id.Fingerprint()
	for _, p := range n.stage.Params() {
		if !p.Length {
			continue
		}
		if length, given := p.Extent(n.prototype.Elem()); given {
			if n.lengthKey = p.Key; n.noExtension != "" {
				return
			}
			n.length, id.Params = length, maps.Clone(id.Params)
			delete(id.Params, p.Key)
			n.family = id.Fingerprint()
			return
		}
	}
}

// stamp is a file as a fingerprint has it, wherever it lies.
func stamp(f param.Found) string { return filepath.Base(f.Path) + "@" + f.Checksum }

// askStage adds to an identity what the stage's methods Reads, Revision and NoExtension say.
func (n *node) askStage(id *store.Identity, decoder *param.Decoder) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error while checking: %v", cause)
		}
	}()
	if stage, ok := n.prototype.Interface().(interface{ Revision() string }); ok {
		id.Revision = stage.Revision()
	}
	if stage, ok := n.prototype.Interface().(interface{ NoExtension() string }); ok {
		n.noExtension = stage.NoExtension()
	}
	stage, ok := n.prototype.Interface().(interface{ Reads() []string })
	if !ok {
		return nil
	}
	for _, path := range stage.Reads() {
		found, err := decoder.Find(path)
		if err != nil {
			return err
		}
		if !slices.Contains(n.files, found) && !slices.Contains(n.further, found) {
			id.Reads = append(id.Reads, stamp(found))
		}
		n.further = append(n.further, found)
	}
	return nil
}

func (g *Graph) seedOf(n *node, problems *tree.Problems) uint64 {
	key := fmt.Appendf(nil, "%d %s", g.Seed, n.name)
	if !n.spec.Seed.IsNull() {
		key = fmt.Appendf(key, " %d", spec.ReadSeed(n.spec.Seed, problems))
	}
	sum := sha256.Sum256(key)
	return binary.LittleEndian.Uint64(sum[:])
}

// checkFiles makes sure that a node's input files are still what its fingerprint covers.
func (n *node) checkFiles() error {
	for _, found := range slices.Concat(n.files, n.further) {
		if sum, err := store.ChecksumFile(found.Path); err != nil {
			return err
		} else if sum != found.Checksum {
			return fmt.Errorf("%s changed during the run; run the same command again", found.Path)
		}
	}
	return nil
}

// LinkedFiles returns the paths of all input files of the nodes that read more files than their
// parameters name. These may find each other by relative paths, so a copy must keep their layout.
func (g *Graph) LinkedFiles() []string {
	var paths []string
	for _, n := range g.nodes {
		if len(n.further) == 0 {
			continue
		}
		for _, found := range slices.Concat(n.files, n.further) {
			paths = append(paths, found.Path)
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}
