package release

import (
	"archive/tar"
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/klauspost/compress/zstd"

	"github.com/rigidflow/rigidflow/cli"
	"github.com/rigidflow/rigidflow/stages"
)

// An archive holds what one release wrote. Each has that release's own pipelines in pipelines/, with their fingerprints.
type archive struct {
	name  string
	files func() (fstest.MapFS, error)
}

var (
	// runs holds inputs/ and the run folders that came of them, finished/ and killed/NODE/.
	runs = newArchive("testdata/f9cfc70.tar.zst")
	// ranked holds rank/, with the inputs of rankCommand and its run folder, rank/out/.
	ranked = newArchive("testdata/dc50fe7.tar.zst")
)

func newArchive(name string) archive {
	return archive{name, sync.OnceValues(func() (fstest.MapFS, error) { return readArchive(name) })}
}

func noError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// command runs the program, which must succeed, and returns its standard output.
func command(t *testing.T, args ...string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	if code := cli.Main(cli.App{Stages: stages.Registry(), Stdout: &stdout, Stderr: &stderr}, args); code != 0 {
		t.Fatalf("%q exited with %d and said:\n%s%s", args, code, &stdout, &stderr)
	}
	return stdout.String()
}

// pack writes the archive. Its window spans all the folders, which share most of their bytes.
func (a archive) pack(t *testing.T, files fstest.MapFS) {
	var packed bytes.Buffer
	z, err := zstd.NewWriter(&packed, zstd.WithEncoderLevel(zstd.SpeedBestCompression), zstd.WithWindowSize(32<<20))
	noError(t, err)
	w := tar.NewWriter(z)
	noError(t, errors.Join(w.AddFS(files), w.Close(), z.Close()))
	noError(t, os.WriteFile(a.name, packed.Bytes(), 0o666))
}

func readArchive(name string) (fstest.MapFS, error) {
	packed, err := os.ReadFile(name)
	if err != nil {
		return nil, err
	}
	z, err := zstd.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil, err
	}
	defer z.Close()
	files := fstest.MapFS{}
	for r := tar.NewReader(z); ; {
		header, err := r.Next()
		if errors.Is(err, io.EOF) {
			return files, nil
		} else if err != nil {
			return nil, err
		} else if header.Typeflag == tar.TypeDir {
			continue
		}
		data, err := io.ReadAll(r)
		if err != nil {
			return nil, err
		}
		files[header.Name] = &fstest.MapFile{Data: data}
	}
}

// unpack returns a temporary copy of one of the archive's folders.
func (a archive) unpack(t *testing.T, name string) string {
	t.Helper()
	files, err := a.files()
	noError(t, err)
	folder, err := fs.Sub(files, name)
	noError(t, err)
	dir := t.TempDir()
	noError(t, os.CopyFS(dir, folder))
	return dir
}
