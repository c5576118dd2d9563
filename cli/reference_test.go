package cli_test

import (
	"flag"
	"os"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/cli"
	"github.com/rigidflow/rigidflow/stages"
)

var updateReference = flag.Bool("update-reference", false, "write the generated pages in docs")

func TestTheGeneratedReferenceIsCurrent(t *testing.T) {
	for format, file := range map[string]string{"markdown": "../docs/reference/stages.md", "schema": "../docs/reference/pipeline.schema.json"} {
		var made strings.Builder
		if cli.Main(cli.App{Stages: stages.Registry(), Stdout: &made}, []string{"stages", "--format", format}) != 0 {
			t.Fatal("the stages command failed")
		}
		if *updateReference {
			if err := os.WriteFile(file, []byte(made.String()), 0o666); err != nil {
				t.Fatal(err)
			}
		}
		if stored, _ := os.ReadFile(file); strings.ReplaceAll(string(stored), "\r\n", "\n") != made.String() {
			t.Errorf("%s is out of date; run: go test ./cli -run GeneratedReference -update-reference", file)
		}
	}
}
