package report

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
)

const (
	pageFile  = "report.html"
	figureDir = "figures"
	// structureDir holds the CIFs that the table structures names.
	structureDir = "structures"
	indexFile    = figureDir + "/index.json"
	// format is raised when the report changes, so that finished runs are drawn anew.
	format = 5
)

// index records what the report was drawn from, and which files are its own.
type index struct {
	Format int               `json:"format"`
	Source string            `json:"source"` // digest of the run's state
	Files  map[string]string `json:"files"`  // digest of each file, by its path in the run folder
}

func digest(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// readIndex returns an empty index if there is none to trust: the report can always be drawn again.
func readIndex(dir string) (x index) {
	if data, err := os.ReadFile(filepath.Join(dir, indexFile)); err != nil || json.Unmarshal(data, &x) != nil {
		return index{}
	}
	return x
}

func (x index) intact(dir, name string) bool {
	if name != pageFile && (path.Dir(name) != figureDir && path.Dir(name) != structureDir || !filepath.IsLocal(name)) {
		return false
	}
	data, err := os.ReadFile(filepath.Join(dir, name))
	return err == nil && digest(data) == x.Files[name]
}

func (x index) current(dir, source string) bool {
	for name := range x.Files {
		if !x.intact(dir, name) {
			return false
		}
	}
	return x.Format == format && x.Source == source && len(x.Files) > 0
}

// store writes the files, and removes those of the last report that are no longer drawn and were not edited.
func store(dir, source string, files map[string][]byte) error {
	old, next := readIndex(dir), index{format, source, map[string]string{}}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		next.Files[name] = digest(files[name])
		if old.Files[name] == next.Files[name] && old.intact(dir, name) {
			continue
		}
		if err := replace(filepath.Join(dir, name), files[name]); err != nil {
			return err
		}
	}
	for name := range old.Files {
		if files[name] != nil || !old.intact(dir, name) {
			continue
		}
		if err := os.Remove(filepath.Join(dir, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	data, err := json.MarshalIndent(next, "", "  ")
	if err != nil {
		return err
	}
	return replace(filepath.Join(dir, indexFile), data)
}

// replace never shows a reader half a file. It need not sync: the index exposes what a crash has damaged.
func replace(name string, data []byte) error {
	temporary := fmt.Sprintf("%s.%d.tmp", name, os.Getpid())
	err := os.MkdirAll(filepath.Dir(name), 0o777)
	if err == nil {
		err = os.WriteFile(temporary, data, 0o666)
	}
	if err == nil {
		err = os.Rename(temporary, name)
	}
	if err != nil {
		_ = os.Remove(temporary) // the first error is the one to report
	}
	return err
}
