package slurm

import (
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"

	"github.com/rigidflow/rigidflow/pipeline/internal/store"
)

func TestCopiesOfIncludedFilesLieAsTheOriginalsDo(t *testing.T) {
	home, disk := t.TempDir(), &store.Disk{Dir: t.TempDir()}
	if err := os.CopyFS(home, fstest.MapFS{"work/a.top": {}, "work/sub/b.itp": {Data: []byte("near")}, "works/b.itp": {Data: []byte("far")}}); err != nil {
		t.Fatal(err)
	}
	top, far := filepath.Join(home, "work", "a.top"), filepath.Join(home, "works", "b.itp")
	submit := func() string {
		copies, err := keepTogether(disk, []string{top, filepath.Join(home, "work", "sub", "b.itp"), far})
		if err != nil {
			t.Fatal(err)
		}
		return filepath.Dir(disk.Path(copies[top]))
	}
	first := submit()
	if err := os.WriteFile(far, []byte("changed"), 0o666); err != nil {
		t.Fatal(err)
	}
	second := submit()
	for name, want := range map[string]string{first + "/sub/b.itp": "near", first + "/../works/b.itp": "far", second + "/../works/b.itp": "changed"} {
		if got, err := os.ReadFile(name); string(got) != want {
			t.Errorf("%s holds %q (%v), want %q", name, got, err, want)
		}
	}
}
