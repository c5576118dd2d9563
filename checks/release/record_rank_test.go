package release

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// rankCommand ranks a crystal of flexible molecules. Its paths are relative, so that the folder can be moved.
var rankCommand = strings.Fields("rank peroxide.res --model peroxide.top --flexible --temperature 100 --error 0.5 --out out")

func TestRecordRank(t *testing.T) {
	r, dir := newRecording(t), t.TempDir()
	noError(t, os.WriteFile(surfaceName, []byte(strings.Join(surface(t), "\n")+"\n"), 0o666))
	for _, name := range []string{"peroxide.res", "peroxide.top", "carbon-hydrogen-oxygen.itp"} {
		r.copyFile("../../stages/testdata/"+name, name)
	}
	noError(t, os.CopyFS(dir, r.files))
	clear(r.files)
	r.copyFolder(dir, "rank")
	t.Run("rank", func(t *testing.T) {
		t.Chdir(dir)
		command(t, rankCommand...)
	})
	r.copyFolder(filepath.Join(dir, "out"), "rank/out")
	r.finish(ranked)
}
