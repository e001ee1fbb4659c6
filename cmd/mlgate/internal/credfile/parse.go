package credfile

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A line is one line of the file, as Python's configparser understands it. Go's INI libraries
// differ from it on continuation lines, and reformat what they write.
type line struct {
	// text includes the line ending, if there is one.
	text    string
	section string
	header  bool
	// key is in lower case, and is also set on continuation lines. Comments and blank lines have none.
	key, value string
}

var (
	linePattern   = regexp.MustCompile(`[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+`)
	headerPattern = regexp.MustCompile(`^\[(.+)\]`)
	endingPattern = regexp.MustCompile(`\r\n|\r|\n`)
)

// parse refuses what configparser refuses. Its errors never quote a line, which may hold a password.
func parse(text string) ([]line, error) {
	var lines []line
	var section, key string
	var keyDepth int
	seen := map[[2]string]bool{}
	for i, raw := range linePattern.FindAllString(text, -1) {
		content, depth := strings.TrimSpace(raw), utf8.RuneCountInString(indentOf(raw))
		l := line{text: raw, section: section}
		switch {
		case content == "" || content[0] == '#' || content[0] == ';':
		case key != "" && depth > keyDepth:
			l.key, l.value = key, content
		default:
			header, delimiter := headerPattern.FindStringSubmatch(content), strings.IndexAny(content, "=:")
			switch {
			case header != nil:
				l.section, l.header = header[1], true
			case section == "":
				return nil, fmt.Errorf("line %d is not in a section such as [%s]", i+1, mlflowSection)
			case delimiter < 1:
				return nil, fmt.Errorf("line %d is not of the form key = value", i+1)
			default:
				l.key, l.value = strings.ToLower(strings.TrimSpace(content[:delimiter])), strings.TrimSpace(content[delimiter+1:])
			}
			section, key, keyDepth = l.section, l.key, depth
			name := [2]string{section, key}
			if seen[name] && name != [2]string{"DEFAULT", ""} {
				return nil, fmt.Errorf("line %d repeats a section or a key", i+1)
			}
			seen[name] = true
		}
		lines = append(lines, l)
	}
	return lines, nil
}

func indentOf(text string) string {
	return strings.TrimSuffix(text, strings.TrimLeftFunc(text, unicode.IsSpace))
}

// holds reports whether l is part of one of the SDK's settings.
func (l line) holds(key string) bool { return l.section == mlflowSection && l.key == key }

func join(lines []line) string {
	var text strings.Builder
	for _, l := range lines {
		text.WriteString(l.text)
	}
	return text.String()
}
