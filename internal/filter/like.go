package filter

import (
	"regexp"
	"strings"
)

// IsPattern reports whether the clause compares with LIKE or ILIKE, and one pattern.
func (c Clause) IsPattern() bool {
	return (c.Operator == "LIKE" || c.Operator == "ILIKE") && len(c.Strings) == 1
}

// Like returns what a pattern matches, after an operator that is LIKE or ILIKE. A backslash is an
// escape to some databases and a character to others, so it may be either.
func Like(operator, pattern string) *regexp.Regexp {
	var b strings.Builder
	if b.WriteString("(?s)^"); operator == "ILIKE" {
		b.WriteString("(?i)")
	}
	for runes := []rune(pattern); len(runes) > 0; runes = runes[1:] {
		if runes[0] == '\\' && len(runes) > 1 {
			runes = runes[1:]
			b.WriteString(`(?:\\` + wildcard(runes[0]) + "|" + regexp.QuoteMeta(string(runes[0])) + ")")
		} else if runes[0] != '%' || len(runes) == 1 || runes[1] != '%' { // A run of them would only cost time.
			b.WriteString(wildcard(runes[0]))
		}
	}
	return regexp.MustCompile(b.String() + "$")
}

func wildcard(r rune) string {
	switch r {
	case '%':
		return ".*"
	case '_':
		return "."
	}
	return regexp.QuoteMeta(string(r))
}
