// Package filter reads the search filters of experiments, the model registry and
// datasets: comparisons joined by AND.
//
// It accepts less than MLflow's SQL tokenizer does, and refuses the rest, so that a
// filter which passes has the same clauses for both.
package filter

import (
	"fmt"
	"regexp"
	"strings"
)

const (
	// As in MLflow, a quote inside a string is doubled or follows a backslash.
	quoted = `'(?:''|\\'|[^'])*'|"(?:""|\\"|[^"])*"`
	part   = `[\pL\pN\pM_]+|` + "`(?:``|[^`])*`|" + quoted
)

var (
	identifier = regexp.MustCompile(`^\s*((?:` + part + `)(?:\.(?:` + part + `))*)`)
	nullTest   = regexp.MustCompile(`^\s+((?i)IS\s+(?:NOT\s+)?NULL)\b`)
	operator   = regexp.MustCompile(`^\s*((?i)[!<>]=|[=<>]|\b(?:NOT\s+)?(?:I?LIKE|IN)\b)`)
	literal    = regexp.MustCompile(`^\s*(` + quoted + `|-?\d+(?:\.\d+)?\b)`)
	listStart  = regexp.MustCompile(`^\s*(\()`)
	listEnd    = regexp.MustCompile(`^\s*(\))`)
	comma      = regexp.MustCompile(`^\s*(,)`)
	and        = regexp.MustCompile(`^\s*((?i)AND)\b`)
)

// A Filter is a parsed filter.
type Filter struct {
	text    string
	Clauses []Clause
}

// A Clause is one comparison.
type Clause struct {
	// Tag reports that Key is a tag's, not an attribute's.
	Tag bool
	Key string
	// Operator is in upper case.
	Operator string
	// Strings are the quoted values compared with.
	Strings []String
}

// A String is a quoted value. MLflow drops its quotes and undoes no escape.
type String struct {
	Text  string
	start int
}

// Parse reads text.
func Parse(text string) (*Filter, error) {
	f, p := &Filter{text: text}, parser{text: text}
	for strings.TrimSpace(text[p.at:]) != "" {
		// MLflow asks for no AND between clauses, and minds no spare one.
		if _, ok := p.next(and); ok {
			continue
		}
		start := p.at
		clause, ok := p.clause()
		if !ok {
			return nil, fmt.Errorf("%.80q is not a comparison such as name = 'x'; clauses are joined by AND alone",
				strings.TrimSpace(text[start:]))
		}
		f.Clauses = append(f.Clauses, clause)
	}
	return f, nil
}

// Rewrite returns the filter with each quoted value replaced by what edit returns for it.
// Everything else stays as it was written. edit must add no quote or backslash.
func (f *Filter) Rewrite(edit func(c Clause, value string) string) string {
	var b strings.Builder
	done := 0
	for _, c := range f.Clauses {
		for _, s := range c.Strings {
			b.WriteString(f.text[done:s.start])
			b.WriteString(edit(c, s.Text))
			done = s.start + len(s.Text)
		}
	}
	return b.String() + f.text[done:]
}

type parser struct {
	text string
	at   int
}

func (p *parser) next(token *regexp.Regexp) (string, bool) {
	m := token.FindStringSubmatchIndex(p.text[p.at:])
	if m == nil {
		return "", false
	}
	found := p.text[p.at+m[2] : p.at+m[3]]
	p.at += m[1]
	return found, true
}

func (p *parser) clause() (Clause, bool) {
	var c Clause
	name, ok := p.next(identifier)
	if !ok {
		return c, false
	}
	if scope, key, dotted := strings.Cut(name, "."); dotted {
		c.Tag, name = scope == "tag" || scope == "tags", key
	}
	c.Key = trimQuotes(trimQuotes(name, `'"`), "`")

	if test, ok := p.next(nullTest); ok {
		c.Operator = strings.ToUpper(test)
		return c, true
	}
	if c.Operator, ok = p.next(operator); !ok {
		return c, false
	}
	c.Operator = strings.ToUpper(c.Operator)
	if _, isList := p.next(listStart); !isList {
		ok := p.value(&c)
		return c, ok
	}
	for p.value(&c) {
		if _, more := p.next(comma); !more {
			break
		}
	}
	_, ok = p.next(listEnd)
	return c, ok
}

func (p *parser) value(c *Clause) bool {
	value, ok := p.next(literal)
	if text := trimQuotes(value, `'"`); text != value {
		c.Strings = append(c.Strings, String{text, p.at - len(value) + 1})
	}
	return ok
}

func trimQuotes(s, quotes string) string {
	if len(s) >= 2 && s[0] == s[len(s)-1] && strings.IndexByte(quotes, s[0]) >= 0 {
		return s[1 : len(s)-1]
	}
	return s
}
