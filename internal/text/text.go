// Package text turns a text file, however it was saved, into UTF-8 with Unix line
// endings. It accepts gzip, byte-order marks, UTF-16 with or without one, Latin-1
// or Windows-1252, and CRLF or CR. Line numbers are preserved. Other legacy encodings cannot be
// told apart, so their letters become U+FFFD, which [Unreadable] reports.
package text

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// ReadFile reads and decodes a file of at most limit bytes, once unpacked. Its
// errors name the file.
func ReadFile(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	var size int64
	if info, err := f.Stat(); err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s is a folder, not a file", path)
	} else if err == nil && info.Mode().IsRegular() {
		// Measuring first refuses a file that is too large without holding it, and saves growing the buffer.
		if size = info.Size(); size <= limit {
			size = unpackedSize(io.NewSectionReader(f, 0, size), limit)
		}
	}
	if size > limit {
		return nil, fmt.Errorf("%s: %w", path, tooLarge(limit))
	}
	data, err := read(f, size, limit)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return data, nil
}

// unpackedSize counts a file's bytes, unpacked, up to one past the limit. Damage is left for read to report.
func unpackedSize(file *io.SectionReader, limit int64) int64 {
	unpacked, err := gzip.NewReader(file)
	if err != nil {
		return file.Size()
	}
	size, _ := io.Copy(io.Discard, io.LimitReader(unpacked, limit+1))
	return size
}

// Read decodes a stream of at most limit bytes, once unpacked.
func Read(r io.Reader, limit int64) ([]byte, error) { return read(r, 0, limit) }

func read(r io.Reader, expected, limit int64) ([]byte, error) {
	buffered := bufio.NewReader(r)
	r = buffered
	if magic, _ := buffered.Peek(2); bytes.Equal(magic, []byte{0x1f, 0x8b}) {
		unpacked, err := gzip.NewReader(buffered)
		if err != nil {
			return nil, fmt.Errorf("damaged gzip data: %w", err)
		}
		r = unpacked
	}
	whole := bytes.NewBuffer(make([]byte, 0, expected+bytes.MinRead))
	_, err := whole.ReadFrom(io.LimitReader(r, limit+1))
	data := whole.Bytes()
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return nil, errors.New("the compressed file is truncated")
	case err != nil:
		return nil, err
	case int64(len(data)) > limit:
		return nil, tooLarge(limit)
	}
	if data, err = toUTF8(data); err != nil {
		return nil, err
	}
	if bytes.IndexByte(data, '\r') >= 0 {
		data = bytes.ReplaceAll(bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	}
	if at := bytes.IndexByte(data, 0); at >= 0 {
		return nil, fmt.Errorf("line %d holds a zero byte, so this is not a text file", 1+bytes.Count(data[:at], []byte("\n")))
	}
	return data, nil
}

func tooLarge(limit int64) error {
	if limit%(1<<20) == 0 {
		return fmt.Errorf("larger than the limit of %d MiB", limit>>20)
	}
	return fmt.Errorf("larger than the limit of %d bytes", limit)
}

func toUTF8(data []byte) ([]byte, error) {
	if order, ok := utf16Order(data); ok {
		if len(data)%2 != 0 {
			return nil, errors.New("the UTF-16 text is truncated")
		}
		return unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(data)
	}
	data = bytes.TrimPrefix(data, []byte("\uFEFF"))
	if utf8.Valid(data) {
		return data, nil
	}
	// Byte by byte, so that one Latin-1 comment does not garble UTF-8 elsewhere.
	out, western := make([]byte, 0, len(data)+16), looksWestern(data)
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 && western {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		out, data = utf8.AppendRune(out, r), data[size:]
	}
	return out, nil
}

// looksWestern tells Windows-1252, whose accents and signs stand alone or in pairs within a word,
// from the encodings of Cyrillic, Greek, Chinese, Japanese and Korean, which make whole words of such bytes.
func looksWestern(data []byte) bool {
	letter := func(i int) bool { return i >= 0 && i < len(data) && data[i]|0x20 >= 'a' && data[i]|0x20 <= 'z' }
	for start := 0; start < len(data); start++ {
		end := start
		for end < len(data) && data[end] >= utf8.RuneSelf {
			end++
		}
		if run := data[start:end]; len(run) > 0 && !utf8.Valid(run) {
			const kana, units = "\x81\x82\x83\x8d\x90\x9d", "\xa0\xb0\xb5\xc5" // first bytes in Shift JIS; no-break space, °, µ, Å
			if strings.IndexByte(kana, run[0]) >= 0 || len(run) > 2 && bytes.Count(run, run[:1]) < len(run) ||
				len(run) == 2 && !letter(start-1) && !letter(end) && strings.IndexByte(units, run[0]) < 0 {
				return false
			}
		}
		start = end
	}
	return true
}

// Unreadable returns an error that names the first line of decoded text whose letters were lost, or nil.
func Unreadable(decoded string) error {
	before, _, found := strings.Cut(decoded, string(utf8.RuneError))
	if !found {
		return nil
	}
	return fmt.Errorf("line %d holds text in an encoding that is not UTF-8, UTF-16 or Latin-1, so its letters cannot be read; save the file as UTF-8", 1+strings.Count(before, "\n"))
}

// utf16Order recognises UTF-16 by its mark, or by two leading ASCII characters.
func utf16Order(data []byte) (unicode.Endianness, bool) {
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}):
		return unicode.LittleEndian, true
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}):
		return unicode.BigEndian, true
	case len(data) < 4:
	case data[0] != 0 && data[1] == 0 && data[2] != 0 && data[3] == 0:
		return unicode.LittleEndian, true
	case data[0] == 0 && data[1] != 0 && data[2] == 0 && data[3] != 0:
		return unicode.BigEndian, true
	}
	return unicode.LittleEndian, false
}
