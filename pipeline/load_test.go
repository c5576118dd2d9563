package pipeline_test

import (
	"fmt"
	"maps"
	"os"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/rigidflow/rigidflow/pipeline"
)

func fingerprints(graph *pipeline.Graph) map[string]string {
	all := map[string]string{}
	for _, n := range graph.Nodes() {
		all[n.Name] = n.Fingerprint
	}
	return all
}

// refusals maps the nodes of a file, which start on line 2, to the message for them.
var refusals = map[string]string{
	"a: {stage: wlak}":                               `p.yaml:2:14: there is no stage "wlak"; did you mean "walk"?`,
	"a: {stage: walk, with: {stpes: 3}}":             `p.yaml:2:27: a has no key "stpes"; did you mean "steps"?`,
	"a: {stage: walk, wiith: {}}":                    `p.yaml:2:20: node a has no key "wiith"; did you mean "with"?`,
	"a: {stage: walk, with: {steps: -1}}":            `p.yaml:2:34: a: steps must be at least 1, not -1`,
	"a: {stage: walk, with: {steps: 1.5}}":           `p.yaml:2:34: a: steps must be a whole number, not "1.5"`,
	"a: {stage: walk, with: {steps: .nan}}":          `must be a whole number, not ".nan"`,
	"a: {stage: walk, with: {pause: 3 ms}}":          `pause must be a whole number (in µs)`,
	"a: {stage: walk, with: {how: panik}}":           `did you mean "panic"?`,
	"a: {stage: walk, with: {fail_at: 99}}":          `p.yaml:2:36: a: fail_at: is past the last of 25 steps`,
	"a: {stage: origin, with: {file: gone.txt}}":     `p.yaml:2:35: a: file: there is no file gone.txt`,
	"a: {stage: origin, with: {file: .}}":            `is not an ordinary file`,
	"a: {stage: mix}":                                `p.yaml:2:3: a needs the input "a"`,
	"a: {with: {}}":                                  `p.yaml:2:3: node a needs "stage"`,
	"a: {stage: walk, in: {from: b}}":                `p.yaml:2:31: there is no node "b"`,
	"a: {stage: walk, in: {from: a}}":                `p.yaml:2:31: the nodes form a cycle: a needs a`,
	"a: {stage: walk}\n  a: {stage: walk}":           `p.yaml:3:3: the key "a" is given twice, first at p.yaml:2:3`,
	"a: {stage: walk}\n  A: {stage: walk}":           `would share a folder`,
	"../a: {stage: walk}":                            `cannot name a node`,
	"\"$(a)\": {stage: walk}":                        `cannot name a node`,
	"nul: {stage: walk}":                             `Windows`,
	"a: {stage: walk, seed: -1}":                     `a seed must be a whole number`,
	"a: {stage: walk, with: *gone}":                  `no anchor &gone`,
	"a: {stage: walk, with: {steps: ${n}}}":          `in quotes`,
	"a: {stage: walk, with: {steps: '${n}'}}":        `p.yaml:2:34: there is no axis "n"`,
	"a: {stage: walk, matrix: {n: []}}":              `axis n has no values`,
	"a: {stage: walk, matrix: {n: [1, 1.0]}}":        `axis n has "1" twice`,
	"a: {stage: walk, resources: {memory: lots}}":    `such as 500M or 4G`,
	"a: {stage: walk, resources: {time: '1;reset'}}": `write minutes`,
	"a: {stage: walk}\n---\nb: 1":                    `a second YAML document`,
	"a:\n\tstage: walk":                              `tabs`,
	"a: {stage: walk}\nversion: 2":                   `from a newer release`,

	"a: {stage: walk, matrix: {n: [1, 2]}, exclude: [{n: 3}]}":                                    `axis n has no value "3"`,
	"a: {stage: walk, matrix: {n: [1, 2]}, exclude: [{m: 1}]}":                                    `there is no axis "m"`,
	"a: {stage: walk, in: {from: b}}\n  b: {stage: walk, in: {from: a}}":                          `cycle: a needs b needs a`,
	"a: {stage: walk}\n  b: {stage: walk, in: {form: a}}":                                         `p.yaml:3:25: stage walk has no input "form"; did you mean "from"?`,
	"a: {stage: walk}\n  b: {stage: walk, in: {from: a.point}}":                                   `has no output "point"; did you mean "points"?`,
	"a: {stage: walk}\n  b: {stage: walk, in: {from: [a, a]}}":                                    `takes one node`,
	"a: {stage: walk}\n  b: {stage: total, in: {of: a}}\n  c: {stage: walk, in: {from: b.total}}": `p.yaml:4:31: input from takes point rows, but b.total gives total rows`,
	"a: {stage: walk}\n  b: {stage: deal, in: {points: a}}\n  c: {stage: walk, in: {from: b}}":    `write b.even or b.odd`,
	"a: {stage: walk, matrix: {n: [1]}}\n  b: {stage: walk, matrix: {n: [1, 2]}, in: {from: a}}":  `have no variant whose n is 2`,
	"a: {stage: walk, matrix: {m: [1, 2], n: [1, 2]}}\n  b: {stage: walk, in: {from: a@1}}":       `write @m=1`,
}

func TestMistakesAreRefusedWithTheirPlace(t *testing.T) {
	for nodes, want := range refusals {
		_, err := tryLoad("nodes:\n  "+nodes+"\n", pipeline.LoadOptions{})
		if err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "p.yaml:") {
			t.Errorf("%s\ngave %v\nwant %s", nodes, err, want)
		}
	}
}

func TestBadOverridesAreRefused(t *testing.T) {
	for set, want := range map[string]string{
		"path":             "--set path: write node.key=value",
		"paht.steps=1":     `did you mean "path"?`,
		"path.stesp=1":     `--set path.stesp=1: path has no key "stesp"`,
		"path.steps=[":     "--set path.steps=[: ",
		"mixed@3.batch=1":  "there is no variant mixed@3",
		"mixed@1.in.a=sum": "not for single variants",
	} {
		_, err := tryLoad(diamond, pipeline.LoadOptions{Set: []string{set}})
		wantText(t, err, want)
	}
	_, err := tryLoad(diamond+"profiles: {quick: {}}", pipeline.LoadOptions{Profile: "quik"})
	wantText(t, err, `did you mean "quick"?`)
}

func TestSpellingDoesNotChangeFingerprints(t *testing.T) {
	const reordered = `# caf` + "\xe9" + `
define: &pace {every: 5, how: error}
nodes:
  sum:
    in:
      of: [mixed.points, path]

    stage: total
  mixed: {with: {every: 4.0, batch: "${batch}"}, in: {b: halves.odd, a: halves.even}, stage: mix, matrix: {batch: [2, 1]}}
  halves: {stage: "deal", in: {points: path.points}, resources: {cpus: 9}}
  path:  {stage: walk, in: {from: start}, with: {<<: *pace, steps: 1.2e1, pause: 0}}
  start: {stage: origin, with: {file: zero}}`
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + diamond)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	want := fingerprints(load(t, diamond))
	for name, yaml := range map[string]string{
		"reordered": reordered, "UTF-16": string(wide), "BOM": "\ufeff" + diamond, "CRLF": strings.ReplaceAll(diamond, "\n", "\r\n"),
		"markers": "%YAML 1.2\n---" + diamond + "...\n", "resolved": load(t, diamond).Resolved(nil),
	} {
		if got := fingerprints(load(t, yaml)); !maps.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

func TestLimits(t *testing.T) {
	laughs := "define:\n  a0: &a0 [x, x, x, x, x, x, x, x, x]\n"
	for i := range 12 {
		laughs += fmt.Sprintf("  a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d, ", i), 9))
	}
	chain := "define:\n  a0: &a0 x\n"
	for i := range 100 {
		chain += fmt.Sprintf("  a%d: &a%[1]d [*a%d]\n", i+1, i)
	}
	var keys strings.Builder
	for i := range 6000 {
		fmt.Fprintf(&keys, "k%d: 1\n", i)
	}
	const ten = "[0, 1, 2, 3, 4, 5, 6, 7, 8, 9]"
	for name, yaml := range map[string]string{
		"size":    strings.Repeat("# a comment of some length\n", 200_000),
		"marks":   strings.Repeat("[", 1_000_000),
		"depth":   "a: " + strings.Repeat("[", 100) + strings.Repeat("]", 100),
		"dashes":  strings.Repeat("- ", 5000) + "x",
		"tabs":    `a: "` + strings.Repeat("\t", 1_000_000) + `x"`,
		"aliases": laughs,
		"chain":   chain,
		"keys":    keys.String(),
		"key":     strings.Repeat("k", 1000) + ": 1",
		"matrix":  "nodes: {a: {stage: walk, matrix: {a: &t " + ten + ", b: *t, c: *t, d: *t, e: *t, f: *t, g: *t, h: *t, i: *t}}}",
		"join": "nodes: {a: {stage: walk, matrix: {a: &t " + ten + ", b: *t, c: *t}}, b: {stage: walk, matrix: {d: *t, e: *t, f: *t}}," +
			" c: {stage: mix, in: {a: a, b: b}}}",
	} {
		if _, err := tryLoad(yaml, pipeline.LoadOptions{}); err == nil || !strings.Contains(err.Error(), "limit") {
			t.Errorf("%s: got %v, want a limit", name, err)
		}
	}
}

type site struct {
	Position [3]float64 `key:"position" required:"true" doc:"where"`
	Mass     *float32   `key:"mass" above:"0" unit:"u"`
}

func (s *site) Validate() error {
	if s.Position[2] < 0 {
		return pipeline.Invalid("position.2", "is below the floor")
	}
	return nil
}

type model struct {
	Kind   pipeline.NameOr[[]site] `key:"kind"`
	Single pipeline.NameOr[site]   `key:"single" default:"plain"`
	Sites  []site                  `key:"sites"`
	Levels []float64               `key:"levels" default:"[1e-3, 2]"`
	Named  map[string]uint8        `key:"named"`
	Flag   bool                    `key:"flag" default:"true"`
}

func (*model) Choices(key string) []string {
	return map[string][]string{"single": {"plain", "fancy"}}[key]
}

func TestParameterShapes(t *testing.T) {
	dir := t.TempDir()
	decode := func(yaml string) (model, error) {
		write(t, dir, "m.yaml", yaml)
		return pipeline.Decode[model](dir + string(os.PathSeparator) + "m.yaml")
	}
	m, err := decode("single: {position: [1, 2, 3], mass: 16}\nsites: {position: [0, 0, 010]}\nnamed: {a: 1_0}\nflag: no\nlevels: 5")
	check(t, err)
	if *m.Single.Value.Mass != 16 || m.Sites[0] != (site{Position: [3]float64{0, 0, 10}}) || m.Named["a"] != 10 || m.Flag || m.Levels[0] != 5 {
		t.Errorf("got %+v", m)
	}
	if m, err = decode("flag: null"); err != nil || m.Single.Name != "plain" || m.Levels[0] != 0.001 || !m.Flag {
		t.Errorf("the defaults are %+v, %v", m, err)
	}
	for yaml, want := range map[string]string{
		"single: fancu":                           `did you mean "fancy"?`,
		"sites: [{mass: 1}]":                      `sites.0 needs "position"`,
		"sites: [{position: [1, 2]}]":             "a list of 3 values, not 2",
		"sites: [{position: [1, 2, -3]}]":         "m.yaml:1:27: the file: sites.0.position.2: is below the floor",
		"sites: [{position: [1, 2, 3], mass: 0}]": "must be above 0 u",
		"named: {a: 256}":                         "named.a must be a whole number",
		"levels: [1, null]":                       "levels.1 must be a number, not nothing",
	} {
		_, err := decode(yaml)
		wantText(t, err, want)
	}
}

// wide is a graph of 2,000 nodes, as a matrix.
func wide() string {
	var values []string
	for i := range 500 {
		values = append(values, fmt.Sprint(i))
	}
	return `nodes:
  a: {stage: walk, matrix: {n: [` + strings.Join(values, ", ") + `]}}
  b: {stage: deal, in: {points: a}}
  c: {stage: mix, in: {a: b.even, b: b.odd}}
  d: {stage: total, matrix: {n: [` + strings.Join(values, ", ") + `]}, in: {of: [a, c]}}`
}

func BenchmarkPlan2000(b *testing.B) {
	for name, yaml := range map[string]string{"matrix": wide(), "written out": load(b, wide()).Resolved(nil)} {
		b.Run(name, func(b *testing.B) {
			dir := b.TempDir()
			for b.Loop() {
				if steps, err := load(b, yaml).Plan(dir, nil); len(steps) != 2000 {
					b.Fatal(len(steps), err)
				}
			}
		})
	}
}

// FuzzLoad checks that no file makes Load panic, and that what it accepts means the
// same when written out.
func FuzzLoad(f *testing.F) {
	f.Add(diamond, "path.steps=3")
	f.Add(sweep, "fit.matrix.rate=[1]")
	for nodes := range refusals {
		f.Add("nodes:\n  "+nodes, "seed=2")
	}
	f.Fuzz(func(t *testing.T, yaml, set string) {
		if strings.Contains(yaml+set, "/") {
			t.Skip("it could name a file outside the test's folder")
		}
		graph, err := tryLoad(yaml, pipeline.LoadOptions{Set: []string{set}})
		if err != nil {
			return
		}
		if again := load(t, graph.Resolved(nil)); !maps.Equal(fingerprints(again), fingerprints(graph)) {
			t.Fatalf("the fingerprints differ when written out:\n%s\n%s", graph.Resolved(nil), again.Resolved(nil))
		}
	})
}

func TestLettersThatCannotBeReadAreRefusedOutsideComments(t *testing.T) {
	const cyrillic = "\xeb\xb8\xe4" // in Windows-1251
	load(t, "# "+cyrillic+"\n"+diamond)
	_, err := tryLoad("# ice\nname: "+cyrillic+"\n"+diamond, pipeline.LoadOptions{})
	wantText(t, err, "line 2", "save the file as UTF-8")
}
