package pipeline

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"reflect"
	"slices"

	"strings"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/pipeline/internal/param"
	"github.com/rigidflow/rigidflow/pipeline/internal/results"
	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

// The files at the top of a run folder.
const (
	recordName   = "run.json"
	resolvedName = "resolved.yaml"
	resultsName  = "results.json"
	reportName   = "report.html"
	summaryName  = "summary"
	// damagedDir holds such files that were found altered. No node can have its name.
	damagedDir = "superseded/@run"
)

// record is run.json: the graph that the folder now holds.
type record struct {
	Name    string        `json:"name"`
	Profile string        `json:"profile"`
	Seed    uint64        `json:"seed,string"`
	Program Program       `json:"program"`
	Nodes   []NodeInfo    `json:"nodes"`
	Tables  []resultTable `json:"tables"`
	YAML    string        `json:"yaml"`

	// Files are what was made from the graph and its results, and Done the nodes that
	// were done then. Both are empty while a run is changing them.
	Files []store.File `json:"files"`
	Done  []string     `json:"done"`
}

// resultTable is a table of results.json and the outputs that feed it.
type resultTable struct {
	Name    string         `json:"name"`
	Columns []table.Column `json:"columns"` // for when it has no rows
	Ports   []Edge         `json:"ports"`
	// Seeds says what the summary takes from the table.
	Seeds results.OverSeeds `json:"seeds,omitzero"`
	// Summary marks the table that is made from the others.
	Summary bool `json:"summary,omitempty"`
}

func tableFile(name string) string { return "tables/" + name + ".parquet" }

// resultTables lists the tables of all stages, used or not, so that readers can rely on the keys.
func (g *Graph) resultTables() []resultTable {
	var tables []resultTable
	index := map[string]int{}
	for _, stage := range g.stages {
		for _, port := range stage.Outputs {
			if _, known := index[port.Result]; !known && port.Result != "" {
				index[port.Result], tables = len(tables), append(tables, resultTable{Name: port.Result, Columns: port.Columns, Seeds: overSeeds(port)})
			}
		}
	}
	for _, n := range byName(g.nodes) {
		for _, port := range n.stage.Outputs {
			if i, feeds := index[port.Result]; feeds {
				tables[i].Ports = append(tables[i].Ports, Edge{Node: n.name, Port: port.Name})
			}
		}
	}
	if _, taken := index[summaryName]; !taken && slices.ContainsFunc(tables, func(t resultTable) bool { return t.Seeds.Means != nil }) {
		tables = append(tables, resultTable{Name: summaryName, Summary: true})
	}
	return tables
}

// overSeeds reads the tags "seeds" of a port's row.
func overSeeds(port Port) (s results.OverSeeds) {
	if port.Row == nil {
		return s
	}
	for _, f := range param.Tagged(port.Row, "seeds") {
		if role, bar, _ := strings.Cut(f.Tag.Get("seeds"), " ± "); role == "by" {
			s.By = append(s.By, f.Tag.Get("col"))
		} else {
			s.Means = append(s.Means, results.Mean{Column: f.Tag.Get("col"), Error: bar})
		}
	}
	return s
}

// lostNodes returns an error for each node that was done and is now gone altogether.
func (rec *record) lostNodes(disk *store.Disk) (lost []error) {
	done := map[string]bool{}
	for _, name := range rec.Done {
		done[name] = true
	}
	for _, n := range rec.Nodes {
		if !done[n.Name] || disk.Exists(path.Join(store.SupersededDir(n.Name), n.Fingerprint)) {
			continue
		}
		if m, err := disk.Manifest(store.NodeDir(n.Name)); m == nil && err == nil {
			lost = append(lost, &store.Damage{Path: disk.Path(path.Join(store.NodeDir(n.Name), "manifest.json")), Cause: "is missing"})
		}
	}
	return lost
}

// checkRecord reads run.json and checks the files that it lists. It sets aside what
// is damaged, and then returns nil, as it does for a new folder.
func (r *run) checkRecord() (*record, error) {
	old, err := store.Load[record](r.disk, recordName)
	damaged := map[string]error{recordName: err}
	if old != nil {
		for _, f := range old.Files {
			damaged[f.Name] = r.disk.Check(".", f)
		}
		for _, lost := range old.lostNodes(r.disk) {
			r.disk.Notify(lost.Error())
		}
	} else if err == nil && r.disk.Exists(resolvedName) {
		damaged[recordName] = &store.Damage{Path: r.disk.Path(recordName), Cause: "is missing"}
	}
	for _, name := range slices.Sorted(maps.Keys(damaged)) {
		damage := damaged[name]
		if damage == nil {
			continue
		} else if !store.IsDamage(damage) {
			return nil, damage
		}
		old = nil
		if r.disk.Exists(name) {
			to := path.Join(damagedDir, path.Base(name))
			if err := r.disk.Move(name, to); err != nil {
				return nil, errors.Join(damage, err)
			}
			damage = fmt.Errorf("%w; set aside as %s", damage, r.disk.Path(to))
		}
		r.disk.Notify(damage.Error())
	}
	return old, nil
}

// writeRecord records the graph. Unless the folder holds just that already, and no
// node has work to do, it withdraws the results, so that stale ones are never read.
func (r *run) writeRecord(old *record, work bool) error {
	g := r.graph
	now := &record{
		Name: g.Name, Profile: g.Profile, Seed: g.Seed, Program: r.Program,
		Nodes: g.Nodes(), Tables: g.resultTables(), YAML: g.Resolved(nil),
	}
	forecasts, err := g.Forecasts(nil)
	if err != nil {
		return err
	}
	notes := map[string][]string{}
	for _, f := range forecasts {
		notes[f.Node] = f.Notes
	}
	for i, n := range now.Nodes {
		now.Nodes[i].Notes = notes[n.Name]
	}
	if old != nil && !work && old.YAML == now.YAML && old.Program == now.Program && old.Profile == now.Profile &&
		reflect.DeepEqual(old.Tables, now.Tables) &&
		slices.EqualFunc(old.Nodes, now.Nodes, func(a, b NodeInfo) bool { return a.Fingerprint == b.Fingerprint && slices.Equal(a.Notes, b.Notes) }) {
		return nil
	}
	var earlier []resultTable
	if old != nil {
		earlier = old.Tables
	}
	if err := withdrawResults(r.disk, now, earlier); err != nil {
		return err
	}
	return r.disk.Write(resolvedName, []byte(now.YAML))
}

// withdrawResults removes what was made from the results, with the tables of an earlier record.
func withdrawResults(disk *store.Disk, rec *record, earlier []resultTable) error {
	rec.Files, rec.Done = nil, nil
	if err := store.Save(disk, recordName, rec); err != nil {
		return err
	}
	stale := []string{resultsName, reportName}
	for _, t := range slices.Concat(rec.Tables, earlier) {
		stale = append(stale, tableFile(t.Name))
	}
	for _, name := range stale {
		if disk.Exists(name) {
			if err := disk.Remove(name); err != nil {
				return err
			}
		}
	}
	return nil
}

// Collect writes results.json and the tables from the nodes in dir that are done,
// as Run does when it ends. It is the last step after Shared runs.
func Collect(ctx context.Context, dir string) error {
	if _, err := Open(dir); err != nil {
		return err
	}
	disk := &store.Disk{Dir: dir}
	unlock, err := disk.LockRun(ctx, sharedPatience)
	if err != nil {
		return err
	}
	defer unlock()
	return writeResults(disk)
}

func writeResults(disk *store.Disk) error {
	f, err := open(disk)
	if err != nil {
		return err
	}
	tables, err := f.Results()
	if err != nil {
		return err
	}
	contents := map[string][]byte{resolvedName: []byte(f.YAML), resultsName: results.JSON(store.Format, tables)}
	for name, t := range tables {
		if contents[tableFile(name)], err = encodeTable(t, f.provenance(name)); err != nil {
			return err
		}
	}
	var files []store.File
	for _, name := range slices.Sorted(maps.Keys(contents)) {
		files = append(files, store.Describe(name, contents[name]))
	}
	var done []string
	for _, n := range f.Nodes {
		if n.State == Done || n.State == Passed {
			done = append(done, n.Name)
		}
	}
	rec := f.record
	if slices.Equal(files, rec.Files) && slices.Equal(done, rec.Done) && disk.CheckAll(".", files) == nil {
		return nil
	} else if rec.Files != nil {
		if err := withdrawResults(disk, rec, nil); err != nil {
			return err
		}
	}
	// Backwards, so that whoever sees results.json also finds the tables.
	for _, file := range slices.Backward(files) {
		if err := disk.Write(file.Name, contents[file.Name]); err != nil {
			return err
		}
	}
	rec.Files, rec.Done = files, done
	return store.Save(disk, recordName, rec)
}
