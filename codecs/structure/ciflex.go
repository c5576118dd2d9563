package structure

import (
	"cmp"
	"strings"
)

// token is a word of a CIF file. A quoted one is always a value.
type token struct {
	text   string
	line   int
	quoted bool
}

func (t token) hasPrefix(prefix string) bool {
	return !t.quoted && len(t.text) >= len(prefix) && strings.EqualFold(t.text[:len(prefix)], prefix)
}

func (t token) isValue() bool {
	return t.line > 0 && !t.hasPrefix("_") && !t.hasPrefix("loop_") && !t.hasPrefix("data_") && !t.hasPrefix("save_") && !t.hasPrefix("global_")
}

// absent reports the marks for a value that is unknown or does not apply.
func (t token) absent() bool { return t.line == 0 || !t.quoted && (t.text == "?" || t.text == ".") }

// lexer splits CIF 1.1 or 2.0 into tokens. The token at the end of the file has line 0.
type lexer struct {
	*scanner
	pending string // what is left of the current line
	current token
	last    token // the one before it
	second  bool  // CIF 2.0, which adds triple quotes, lists and tables
}

func newLexer(s *scanner) lexer {
	first, _ := s.peek()
	const magic = `#\#CIF_2.0`
	return lexer{scanner: s, second: token{text: strings.TrimLeftFunc(first, blank)}.hasPrefix(magic)}
}

func (l *lexer) advance() error {
	l.last, l.current = l.current, token{}
	for {
		if l.pending = strings.TrimLeftFunc(l.pending, blank); l.pending != "" && l.pending[0] != '#' {
			return l.word()
		}
		line, ok := l.next()
		if l.pending = line; !ok {
			return nil
		}
		if line[0] == ';' {
			return l.textField()
		}
	}
}

// word reads up to a blank; a quotation ends only at a mark that a blank follows.
func (l *lexer) word() error {
	text := l.pending
	if l.second && (text[0] == '[' || text[0] == '{') {
		return l.compound()
	}
	if triple := tripleQuote(text); triple != "" && (l.second || len(text) == len(triple) || !strings.Contains(text[len(triple):], triple[:1])) {
		return l.quotation(triple)
	}
	if mark := text[0]; mark == '\'' || mark == '"' {
		for end := 1; end < len(text); end++ {
			if text[end] == mark && (end+1 == len(text) || text[end+1] == ' ' || text[end+1] == '\t') {
				l.current, l.pending = token{text[1:end], l.line, true}, text[end+1:]
				return nil
			}
		}
		return l.expected("a closing quotation mark", text)
	}
	end := strings.IndexFunc(text, blank)
	if end < 0 {
		end = len(text)
	}
	l.current, l.pending = token{text[:end], l.line, false}, text[end:]
	return nil
}

func tripleQuote(text string) string {
	if strings.HasPrefix(text, `"""`) || strings.HasPrefix(text, "'''") {
		return text[:3]
	}
	return ""
}

// quotation reads to the next closing mark, over lines if need be, and keeps the first line of text.
func (l *lexer) quotation(mark string) error {
	l.current, l.pending = token{"", l.line, true}, l.pending[len(mark):]
	for {
		inside, rest, closed := strings.Cut(l.pending, mark)
		if l.current.text == "" {
			l.current.text = strings.TrimSpace(inside)
		}
		if l.pending = rest; closed {
			return nil
		}
		var ok bool
		if l.pending, ok = l.next(); !ok {
			return l.errorf("the file is truncated: the text that begins on line %d has no closing %s", l.current.line, mark)
		}
	}
}

// compound passes over a list or a table, which is one value. None that is wanted is one.
func (l *lexer) compound() (err error) {
	whole := token{l.pending[:1], l.line, true}
	for depth := 0; err == nil; {
		l.pending = strings.TrimLeft(l.pending, " \t:")
		switch text := l.pending; {
		case text == "" || text[0] == '#':
			var ok bool
			if l.pending, ok = l.next(); !ok {
				return l.errorf("the file is truncated: the list or table that begins on line %d is not closed", whole.line)
			}
			if l.pending[0] == ';' {
				err = l.textField()
			}
		case text[0] == '[' || text[0] == '{':
			depth, l.pending = depth+1, text[1:]
		case text[0] == ']' || text[0] == '}':
			if depth, l.pending = depth-1, text[1:]; depth == 0 {
				l.current = whole
				return nil
			}
		case text[0] == '\'' || text[0] == '"':
			err = l.quotation(cmp.Or(tripleQuote(text), text[:1]))
		default:
			l.pending = strings.TrimLeftFunc(text, func(r rune) bool { return !strings.ContainsRune(" \t[]{}", r) })
		}
	}
	return err
}

// textField reads from one line that begins with a semicolon to the next, and keeps the first line of text.
func (l *lexer) textField() error {
	l.current = token{strings.TrimSpace(l.pending[1:]), l.line, true}
	for {
		line, ok := l.next()
		switch {
		case !ok:
			return l.errorf("the file is truncated: the text that begins on line %d has no closing semicolon", l.current.line)
		case line[0] == ';':
			l.pending = line[1:]
			return nil
		case l.current.text == "":
			l.current.text = strings.TrimSpace(line)
		}
	}
}
