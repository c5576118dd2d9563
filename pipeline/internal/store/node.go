package store

import (
	"errors"
	"fmt"
	"os"
	"path"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"
)

const (
	manifestName = "manifest.json"
	progressName = "progress.json"
	// ProgressEvery is how often a running node should call Report.
	ProgressEvery = 2 * time.Second
)

// NodeDir returns the folder of a node's current results.
func NodeDir(node string) string { return "nodes/" + node }

// SupersededDir returns the folder of a node's earlier results, which holds one
// folder for each fingerprint.
func SupersededDir(node string) string { return "superseded/" + node }

// Manifest reads the manifest in dir. It returns nil if nothing was ever committed there.
func (d *Disk) Manifest(dir string) (*Manifest, error) {
	name := path.Join(dir, manifestName)
	m, err := Load[Manifest](d, name)
	// A manifest is written before any data, so data without one has lost it.
	if m == nil && err == nil && slices.ContainsFunc(d.ours(dir), isData) {
		if m, err = Load[Manifest](d, name); m == nil && err == nil {
			return nil, &Damage{d.Path(name), "is missing"}
		}
	}
	return m, err
}

// Commit replaces the manifest in dir.
func (d *Disk) Commit(dir string, m *Manifest) error { return Save(d, path.Join(dir, manifestName), m) }

// CheckAll checks files within dir and joins the errors.
func (d *Disk) CheckAll(dir string, files []File) error {
	var errs []error
	for _, f := range files {
		errs = append(errs, d.Check(dir, f))
	}
	return errors.Join(errs...)
}

// Inspect is Manifest with every file checked. It is safe while the node runs.
func (d *Disk) Inspect(dir string) (*Manifest, error) {
	m, err := d.Manifest(dir)
	for m != nil && err == nil {
		damage := d.CheckAll(dir, m.Files())
		if damage == nil {
			break
		}
		checked := m
		if m, err = d.Manifest(dir); reflect.DeepEqual(m, checked) {
			return m, damage
		}
	}
	return m, err
}

var (
	ownName  = regexp.MustCompile(`^(manifest\.json|progress\.json|checkpoint-\d{6,}\.parquet)(\.unfinished)?$`)
	partName = regexp.MustCompile(`^part-\d{6,}\.parquet(\.unfinished)?$`)
)

func isData(name string) bool { return strings.HasSuffix(name, ".parquet") }

// ours lists the ordinary files in a node's folder that are named as we name ours.
func (d *Disk) ours(dir string) []string {
	var names []string
	entries, _ := os.ReadDir(d.Path(dir))
	for _, e := range entries {
		if e.Type().IsRegular() && ownName.MatchString(e.Name()) {
			names = append(names, e.Name())
		} else if e.IsDir() {
			parts, _ := os.ReadDir(d.Path(path.Join(dir, e.Name())))
			for _, part := range parts {
				if part.Type().IsRegular() && partName.MatchString(part.Name()) {
					names = append(names, path.Join(e.Name(), part.Name()))
				}
			}
		}
	}
	return names
}

// Sweep removes what a node wrote in dir but did not commit, or no longer needs.
func (d *Disk) Sweep(dir string, m *Manifest) error {
	keep := map[string]bool{manifestName: true}
	for _, f := range m.Files() {
		keep[f.Name] = true
	}
	for _, name := range d.ours(dir) {
		if !keep[name] {
			if err := d.Tidy(path.Join(dir, name)); err != nil {
				return err
			}
		}
	}
	return nil
}

// MoveAside moves a folder among a node's superseded ones, under label or, if that
// is taken, label and a number. It returns the new place.
func (d *Disk) MoveAside(from, node, label string) (string, error) {
	to := path.Join(SupersededDir(node), label)
	for n := 2; d.Exists(to); n++ {
		to = path.Join(SupersededDir(node), fmt.Sprint(label, "-", n))
	}
	return to, d.Move(from, to)
}

// Discard deletes our files in a node's folder, and the folders that this leaves
// empty. It returns the bytes freed. With a readable manifest, only the files that
// it lists are ours.
func (d *Disk) Discard(dir string) (freed int64, err error) {
	names := d.ours(dir)
	m, err := d.Manifest(dir)
	if err != nil && !IsDamage(err) {
		return 0, err
	}
	if m != nil {
		files := m.Files()
		names = slices.DeleteFunc(names, func(name string) bool {
			return isData(name) && !slices.ContainsFunc(files, func(f File) bool { return f.Name == name })
		})
	}
	// The manifest goes last, so that an interrupted clean can be finished.
	if i := slices.Index(names, manifestName); i >= 0 {
		names = append(slices.Delete(names, i, i+1), manifestName)
	}
	for _, name := range names {
		name = path.Join(dir, name)
		if info, err := os.Stat(d.Path(name)); err == nil {
			freed += info.Size()
		}
		if err := d.Remove(name); err != nil {
			return freed, err
		}
		d.RemoveIfEmpty(path.Dir(name))
	}
	d.RemoveIfEmpty(dir)
	return freed, nil
}

// IsDir reports whether a name is a folder, and not a link to one.
func (d *Disk) IsDir(name string) bool {
	info, err := os.Lstat(d.Path(name))
	return err == nil && info.IsDir()
}

// RemoveIfEmpty deletes a folder that holds nothing.
func (d *Disk) RemoveIfEmpty(dir string) {
	if d.IsDir(dir) {
		_ = os.Remove(d.Path(dir)) // fails, as it should, unless the folder is empty
	}
}

// Report tells other processes how far a node is, or with nil that it has stopped.
// Nothing depends on it, so it is not synced and its errors are dropped.
func (d *Disk) Report(node string, p *Progress) {
	name := d.Path(path.Join(NodeDir(node), progressName))
	if p == nil {
		_ = os.Remove(name)
		return
	}
	p.Holder = self()
	if data, err := Seal(p); err == nil && d.stopped.Load() == nil && os.WriteFile(name+temporary, data, 0o666) == nil {
		_ = os.Rename(name+temporary, name)
	}
}

// Running returns the progress of a node that some process is working on, or nil.
func (d *Disk) Running(node string) *Progress {
	name := path.Join(NodeDir(node), progressName)
	p, _ := Load[Progress](d, name)
	if p == nil || !p.alive(d.Path(name)) {
		return nil
	}
	return p
}
