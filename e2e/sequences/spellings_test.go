package sequences

import (
	"fmt"
	"net/url"
	"strings"
)

// names is short, so that the teams' names collide. Some differ only in what a collation
// may ignore, and some look like the names that mlgate stores.
var names = []string{
	"churn", "Churn", "churn ", "chürn",
	"straße", "strasse", "strase",
	"team-a.churn", "team-b.churn",
	"fraud", "fraud_2", "fraud%", "模型",
}

// mayEqual reports whether a database could take two of those names for the same.
func mayEqual(a, b string) bool {
	fold := strings.NewReplacer("ü", "u", "ß", "s", "ss", "s", " ", "")
	return strings.EqualFold(fold.Replace(a), fold.Replace(b))
}

// misspellings change text in ways that one collation or another ignores.
var misspellings = []func(string) string{
	strings.ToUpper,
	func(s string) string { return s + " " },
	func(s string) string { return s + "\u200b" },
	func(s string) string { return "\u00ad" + s },
	fullWidthFirst,
	replaceFirst("s", "ß"),
	replaceFirst("s", "ſ"),
	replaceFirst("a", "á"),
	replaceFirst("e", "e\u0301"),
	replaceFirst("l", "ł"),
	replaceFirst("o", "ø"),
	replaceFirst("i", "ı"),
}

func replaceFirst(old, replacement string) func(string) string {
	return func(s string) string { return strings.Replace(s, old, replacement, 1) }
}

func fullWidthFirst(s string) string {
	runes := []rune(s)
	if runes[0] < 0x7f {
		runes[0] += 'Ａ' - 'A'
	}
	return string(runes)
}

// spellingsOf returns an ID or name as it is, and misspelled in one way.
func (w *world) spellingsOf(text string) []string {
	return []string{text, oneOf(w, misspellings...)(text)}
}

// spellingsOfNumber returns an ID as it is, and in one way that Python or a database reads as the same.
func (w *world) spellingsOfNumber(id string) []string {
	return []string{id, oneOf(w, "0"+id, " "+id, id+" ", "+"+id, id+".0", id+"e0", id+"x", fullWidthFirst(id))}
}

// spellingsOfPath returns a path as it is, and in two ways that may lead to the same place
// from the caller's own folder. All are fit for a URL.
func (w *world) spellingsOfPath(path, ownFolder string) []string {
	up := strings.Repeat("../", strings.Count(ownFolder, "/")+1)
	odd := []string{
		path + "/", path + "//", path + "/.", path + "%20", "./" + path, "/" + path, "0" + path,
		strings.ToUpper(path),
		strings.ReplaceAll(path, "/", "//"),
		strings.ReplaceAll(path, "/", "%2F"),
		percentEncodeFirst(path),
		url.PathEscape(percentEncodeFirst(path)),
		ownFolder + "/" + up + path,
		ownFolder + "/" + strings.ReplaceAll(up, ".", "%252e") + path,
	}
	return []string{path, oneOf(w, odd...), oneOf(w, odd...)}
}

func percentEncodeFirst(path string) string { return fmt.Sprintf("%%%02X%s", path[0], path[1:]) }
