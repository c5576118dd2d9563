package pipeline

import (
	"context"
	"errors"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

// Verify checks every current file in a run folder against its checksum, and changes
// nothing. It returns how many files it checked, and an error with a line for each
// that is damaged or missing.
func Verify(dir string) (files int, err error) {
	disk := &store.Disk{Dir: dir}
	rec, err := store.Load[record](disk, recordName)
	if rec == nil && err == nil && disk.Exists("nodes") && disk.Exists(resolvedName) {
		err = &store.Damage{Path: disk.Path(recordName), Cause: "is missing"}
	}
	if rec == nil && !store.IsDamage(err) {
		_, err = open(disk)
		return 0, err
	}
	errs, files := []error{err}, 1
	if rec != nil {
		errs, files = append(errs, disk.CheckAll(".", rec.Files)), files+len(rec.Files)
		errs = append(errs, rec.lostNodes(disk)...)
	}
	for _, name := range disk.List("nodes") {
		if disk.IsDir(store.NodeDir(name)) {
			m, err := disk.Inspect(store.NodeDir(name))
			if errs = append(errs, err); m != nil {
				files += 1 + len(m.Files())
			}
		}
	}
	for _, name := range callFiles(disk) {
		_, err := readCall(disk, name)
		errs, files = append(errs, err), files+1
	}
	return files, errors.Join(errs...)
}

// Clean removes the superseded and damaged results in a run folder. It leaves every
// file that a run did not write, and returns the bytes freed and the folders that
// such files keep in being.
func Clean(ctx context.Context, dir string) (freed int64, kept []string, err error) {
	f, err := Open(dir)
	if err != nil {
		return 0, nil, err
	}
	disk := f.disk
	unlock, err := disk.LockRun(ctx, 0)
	if err != nil {
		return 0, nil, err
	}
	defer unlock()
	if !disk.IsDir("superseded") {
		return 0, nil, nil
	}
	for _, node := range disk.List("superseded") {
		parent := store.SupersededDir(node)
		if !disk.IsDir(parent) {
			continue
		}
		for _, label := range disk.List(parent) {
			name := path.Join(parent, label)
			bytes, err := f.discard(name)
			if freed += bytes; err != nil {
				return freed, kept, err
			}
			if disk.Exists(name) {
				kept = append(kept, disk.Path(name))
			}
		}
		disk.RemoveIfEmpty(parent)
	}
	disk.RemoveIfEmpty("superseded")
	return freed, kept, nil
}

// discard removes one entry of the superseded folder, as far as it is ours.
func (f *Folder) discard(name string) (freed int64, err error) {
	if f.disk.IsDir(name) {
		return f.disk.Discard(name)
	}
	ours := []string{recordName, resolvedName, resultsName}
	for _, t := range f.record.Tables {
		ours = append(ours, t.Name+".parquet")
	}
	info, err := os.Lstat(f.disk.Path(name))
	if file, inDamaged := strings.CutPrefix(name, damagedDir+"/"); err != nil || !inDamaged || !slices.Contains(ours, file) {
		return 0, err
	}
	return info.Size(), f.disk.Remove(name)
}
