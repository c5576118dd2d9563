package slurm

import (
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"

	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

const copiesDir = "slurm/files"

// keep copies a file into the run folder, unless an intact copy is there, and returns its name.
func keep(disk *store.Disk, file, base string, mode os.FileMode) (string, error) {
	sum, err := store.ChecksumFile(file)
	if err != nil {
		return "", err
	}
	name := path.Join(copiesDir, sum[:16], base)
	return name, copyIn(disk, file, sum, name, mode)
}

func copyIn(disk *store.Disk, file, sum, name string, mode os.FileMode) error {
	if have, _ := store.ChecksumFile(disk.Path(name)); have == sum {
		return nil
	}
	f, err := os.Open(file)
	if err != nil {
		return err
	}
	return errors.Join(disk.Copy(name, f, mode), f.Close())
}

// keepTogether is keep for files that include each other: each copy has its whole path
// below one folder, so that relative includes find the copies. It returns the name of each.
func keepTogether(disk *store.Disk, files []string) (map[string]string, error) {
	places, sums := make([]string, len(files)), make([]string, len(files))
	for i, file := range files {
		whole, err := filepath.Abs(file)
		if err != nil {
			return nil, err
		}
		places[i] = filepath.ToSlash(whole[len(filepath.VolumeName(whole)):])
		if sums[i], err = store.ChecksumFile(file); err != nil {
			return nil, err
		}
	}
	dir, copies := path.Join(copiesDir, store.Checksum(fmt.Append(nil, places, sums))[:16]), map[string]string{}
	for i, file := range files {
		copies[file] = path.Join(dir, places[i])
		if err := copyIn(disk, file, sums[i], copies[file], 0o666); err != nil {
			return nil, err
		}
	}
	return copies, nil
}
