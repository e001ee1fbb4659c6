package jsontree

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// Limits on what [Parse] accepts, far above what MLflow's clients send.
const (
	MaxDepth  = 100
	MaxValues = 1_000_000
)

// maxResponseDepth protects the stack. Python cannot write anything this deep.
const maxResponseDepth = 10_000

// Parse reads a client's JSON. It refuses whatever two readers could disagree on: a key
// given twice, text that is not Unicode, and anything after the value.
func Parse(text string) (*Value, error) {
	if !utf8.ValidString(text) {
		return nil, errors.New("the text is not valid UTF-8")
	}
	return parse(&scanner{text: text, strict: true, maxDepth: MaxDepth})
}

// ParseResponse reads JSON that MLflow wrote, checking only that it is whole.
func ParseResponse(text string) (*Value, error) {
	return parse(&scanner{text: text, maxDepth: maxResponseDepth})
}

func parse(s *scanner) (*Value, error) {
	s.space()
	start := s.at
	if err := s.value(0); err != nil {
		return nil, err
	}
	v := &Value{raw: s.text[start:s.at]}
	if s.space(); s.at < len(s.text) {
		return nil, s.unexpected()
	}
	return v, nil
}

type scanner struct {
	text     string
	at       int
	strict   bool
	maxDepth int
	values   int
	keys     []string // of the objects being read, innermost last
	// escapedKeyBytes counts the keys that cannot share the text's memory.
	escapedKeyBytes int
}

// Python's json module reads and writes the last three.
var literals = []string{"true", "false", "null", "NaN", "Infinity", "-Infinity"}

func (s *scanner) value(depth int) error {
	if s.values++; s.strict && s.values > MaxValues {
		return fmt.Errorf("it has more than the limit of %d values", MaxValues)
	}
	switch s.peek() {
	case '{', '[':
		if depth == s.maxDepth {
			return fmt.Errorf("it is nested deeper than the limit of %d", s.maxDepth)
		}
		return s.container(depth + 1)
	case '"':
		return s.string()
	}
	for _, literal := range literals {
		if strings.HasPrefix(s.text[s.at:], literal) {
			s.at += len(literal)
			return nil
		}
	}
	return s.number()
}

func (s *scanner) container(depth int) error {
	isObject, end := s.peek() == '{', byte(']')
	if isObject {
		end = '}'
	}
	s.at++
	outer := len(s.keys)
	for first := true; !s.punctuation(end); first = false {
		if !first && !s.punctuation(',') {
			return s.unexpected()
		}
		if isObject {
			if err := s.key(); err != nil {
				return err
			}
		}
		s.space()
		if err := s.value(depth); err != nil {
			return err
		}
	}
	keys := s.keys[outer:]
	s.keys = s.keys[:outer]
	slices.Sort(keys)
	for i := 1; i < len(keys); i++ {
		if keys[i] == keys[i-1] {
			return fmt.Errorf("the key %.80q is given twice", keys[i])
		}
	}
	return nil
}

func (s *scanner) key() error {
	s.space()
	start := s.at
	if err := s.string(); err != nil {
		return err
	}
	if strings.IndexByte(s.text[start:s.at], '\\') >= 0 {
		s.escapedKeyBytes += s.at - start
	}
	if s.strict {
		s.keys = append(s.keys, unquote(s.text[start:s.at]))
	}
	if !s.punctuation(':') {
		return s.unexpected()
	}
	return nil
}

func (s *scanner) string() error {
	if !s.accept(`"`) {
		return s.unexpected()
	}
	for {
		switch c := s.peek(); {
		case c < ' ':
			return s.unexpected()
		case c == '"':
			s.at++
			return nil
		case c == '\\':
			if err := s.escape(); err != nil {
				return err
			}
		default:
			s.at++
		}
	}
}

func (s *scanner) escape() error {
	r, ok := s.codeUnit()
	if !ok {
		if s.at++; !s.accept(`"\/bfnrt`) {
			return s.unexpected()
		}
		return nil
	}
	// Half a surrogate pair makes MLflow drop the field, and every field after it.
	if s.strict && utf16.IsSurrogate(r) {
		if low, _ := s.codeUnit(); utf16.DecodeRune(r, low) == utf8.RuneError {
			return fmt.Errorf("a string has half a surrogate pair before byte %d", s.at)
		}
	}
	return nil
}

// codeUnit reads an escape of the form \uXXXX.
func (s *scanner) codeUnit() (rune, bool) {
	const length = len(`\uXXXX`)
	rest := s.text[s.at:]
	if len(rest) < length || rest[:2] != `\u` {
		return 0, false
	}
	unit, err := strconv.ParseUint(rest[2:length], 16, 16)
	if err != nil {
		return 0, false
	}
	s.at += length
	return rune(unit), true
}

func (s *scanner) number() error {
	s.accept("-")
	ok := s.accept("0") || s.digits()
	if ok && s.accept(".") {
		ok = s.digits()
	}
	if ok && s.accept("eE") {
		s.accept("+-")
		ok = s.digits()
	}
	if !ok {
		return s.unexpected()
	}
	return nil
}

func (s *scanner) digits() bool {
	start := s.at
	for c := s.peek(); '0' <= c && c <= '9'; c = s.peek() {
		s.at++
	}
	return s.at > start
}

// peek returns the next byte, or 0 at the end.
func (s *scanner) peek() byte {
	if s.at < len(s.text) {
		return s.text[s.at]
	}
	return 0
}

func (s *scanner) accept(anyOf string) bool {
	if strings.IndexByte(anyOf, s.peek()) < 0 {
		return false
	}
	s.at++
	return true
}

func (s *scanner) punctuation(c byte) bool {
	if s.space(); s.peek() != c {
		return false
	}
	s.at++
	return true
}

func (s *scanner) space() {
	for c := s.peek(); c == ' ' || c == '\n' || c == '\t' || c == '\r'; c = s.peek() {
		s.at++
	}
}

func (s *scanner) unexpected() error {
	if s.at >= len(s.text) {
		return errors.New("it ends too early")
	}
	return fmt.Errorf("it has an unexpected character at byte %d", s.at)
}

// skip passes over one value of text that has been checked, and returns it.
func (s *scanner) skip() string {
	s.space()
	start := s.at
	_ = s.value(0)
	return s.text[start:s.at]
}
