package text_test

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"

	"github.com/rigidflow/rigidflow/internal/text"
)

const clean = "a = 4.5 Å\n\nend"

func gzipped(s string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte(s))
	_ = w.Close()
	return out.String()
}

func wide(order unicode.Endianness, mark unicode.BOMPolicy) string {
	s, _ := unicode.UTF16(order, mark).NewEncoder().String(strings.ReplaceAll(clean, "\n", "\r\n"))
	return s
}

var saved = map[string]string{
	"clean": clean, "BOM": "\ufeff" + clean, "CR": strings.ReplaceAll(clean, "\n", "\r"), "Latin-1": "a = 4.5 \xc5\n\nend",
	"UTF-16LE": wide(unicode.LittleEndian, unicode.UseBOM), "UTF-16BE": wide(unicode.BigEndian, unicode.UseBOM),
	"bare UTF-16LE": wide(unicode.LittleEndian, unicode.IgnoreBOM), "bare UTF-16BE": wide(unicode.BigEndian, unicode.IgnoreBOM),
	"gzip": gzipped(wide(unicode.LittleEndian, unicode.UseBOM)),
}

func TestEveryWayOfSavingReadsTheSame(t *testing.T) {
	for name, data := range saved {
		if got, err := text.Read(strings.NewReader(data), 100); string(got) != clean || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, data := range map[string]string{
		"limit of 100 bytes":           gzipped(strings.Repeat(" ", 101)),
		"compressed file is truncated": gzipped(clean)[:20],
		"UTF-16 text is truncated":     saved["UTF-16LE"][:9],
		"line 2 holds a zero byte":     "one\ntwo\x00",
	} {
		if _, err := text.Read(strings.NewReader(data), 100); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, data := range saved {
		f.Add([]byte(data))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if got, err := text.Read(bytes.NewReader(data), 1<<16); err == nil && (!utf8.Valid(got) || bytes.ContainsAny(got, "\r\x00")) {
			t.Errorf("got %q", got)
		}
	})
}

func TestTheLimitOfAPackedFileIsOnItsUnpackedSize(t *testing.T) {
	var packed bytes.Buffer
	writer, content := gzip.NewWriter(&packed), strings.Repeat("a", 1000)
	if _, err := writer.Write([]byte(content)); err != nil || writer.Close() != nil {
		t.Fatal("cannot pack")
	}
	path := filepath.Join(t.TempDir(), "packed.gz")
	if err := os.WriteFile(path, packed.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := text.ReadFile(path, 1000); err != nil || string(got) != content {
		t.Errorf("at the limit: %d bytes, %v", len(got), err)
	}
	if _, err := text.ReadFile(path, 999); err == nil || !strings.Contains(err.Error(), "packed.gz: larger than the limit of 999") {
		t.Errorf("past the limit: %v", err)
	}
}

func TestAnotherScriptIsNotTakenForLatin1(t *testing.T) {
	for words, code := range map[string]encoding.Encoding{
		"лёд XI": charmap.Windows1251, "πάγος": charmap.Windows1253, "冰 XI": simplifiedchinese.GBK, "アイス": japanese.ShiftJIS, "얼음": korean.EUCKR,
		"Größe, ação, 90° ± 1, 4 Å, jää": charmap.Windows1252, "“ice” – 5 µm": charmap.Windows1252,
	} {
		data, _ := code.NewEncoder().String("one\n" + words)
		got, err := text.Read(strings.NewReader(data), 100)
		if err != nil {
			t.Fatal(err)
		}
		err = text.Unreadable(string(got))
		if western := code == charmap.Windows1252; western && (err != nil || string(got) != "one\n"+words) || !western && (err == nil || !strings.Contains(err.Error(), "line 2")) {
			t.Errorf("%s became %q, with %v", words, got, err)
		}
	}
}
