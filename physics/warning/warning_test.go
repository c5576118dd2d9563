package warning_test

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/physics/warning"
)

func TestTagsDecideAndNotTheWords(t *testing.T) {
	want := warning.List{{Kind: warning.Melted, Crystal: "I", Text: "it is a liquid"}, {Kind: warning.Other, Text: "molecules have left their sites, says the title"}}
	if got := warning.Join(want.Split()); !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestTextsWithoutTagsKeepTheirKinds(t *testing.T) {
	for text, want := range map[string]warning.Kind{
		"the crystal has melted or changed its structure: at 300 K molecules are on average 0.41 neighbour distances from their sites": warning.Melted,
		"molecules have left their sites: at 250 K, 1.2% are over half way to a neighbour":                                             warning.LeftSites,
		"molecules have turned: at 250 K, 2% are more than 60° from their site's orientation":                                          warning.Turned,
		"II is missing from the ranking: at 300 K and 1 bar the crystal has melted or changed its structure":                           warning.FormMissing,
		"a.cif:12: the structure is disordered: the most occupied arrangement (group 1) is kept":                                       warning.Disorder,
		"the cap of 100 evaluations was reached at an error of 0.1, where 0.01 was asked for":                                          warning.ErrorNotReached,
		"my own stage is unhappy": warning.Other,
	} {
		// The first text has a tag, and the second was appended by a program that knows nothing of them.
		texts, tags := warning.New(warning.Cutoff, "too short").Split()
		if got := warning.Join(append(texts, text), tags); got[0].Kind != warning.Cutoff || got[1].Kind != want {
			t.Errorf("%q is %s, not %s", text, got[1].Kind, want)
		}
	}
}

func TestAppendLeavesCopiesAlone(t *testing.T) {
	texts, tags := warning.Of(warning.Cutoff, "a", "b", "c").Split()
	first, firstTags, second, secondTags := texts, tags, texts, tags
	warning.Append(&first, &firstTags, warning.Of(warning.Melted, "a", "d"))
	warning.Append(&second, &secondTags, warning.Of(warning.Turned, "e"))
	if got := warning.Join(first, firstTags); len(got) != 4 || got[0].Kind != warning.Cutoff || got[3] != (warning.Warning{Kind: warning.Melted, Text: "d"}) {
		t.Errorf("got %v", got)
	}
}

func TestManualListsEveryKind(t *testing.T) {
	names := func(path, pattern string) (found []string) {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range regexp.MustCompile(pattern).FindAllSubmatch(text, -1) {
			found = append(found, string(match[1]))
		}
		slices.Sort(found)
		return found
	}
	kinds, listed := names("kinds.go", `Kind = "(\w+)"`), names("../../docs/methods/diagnostics.md", "(?m)^\\| `(\\w+)` \\|.+\\|.+\\|$")
	if len(kinds) < 30 || !slices.Equal(kinds, listed) {
		t.Errorf("the kinds are\n%s\nbut the manual has a row for\n%s", strings.Join(kinds, " "), strings.Join(listed, " "))
	}
}
