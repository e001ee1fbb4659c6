// Package credfile keeps a personal credential in the MLflow SDK's ~/.mlflow/credentials,
// and leaves the rest of that file as it is.
package credfile

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/account"
)

const (
	mlflowSection = "mlflow"
	usernameKey   = "mlflow_tracking_username"
	passwordKey   = "mlflow_tracking_password"

	// These start comments that later releases must recognize.
	serverMark = "# mlgate login: "
	savedMark  = "# before mlgate login: "
	olderMark  = "# before an earlier mlgate login: "
)

// A File is the content of a credentials file. Changes last only after [File.Save].
type File struct {
	Path  string
	lines []line
}

// Credential returns the stored personal credential, or "" if the password is something else.
func (f *File) Credential() string {
	if password := f.value(passwordKey); account.HasPrefix(password) {
		return password
	}
	return ""
}

// Server returns the address given to [File.Set], or "" if the credential was stored in another way.
func (f *File) Server() string {
	for _, l := range f.lines {
		if server, ok := l.marked(serverMark); ok {
			return strings.TrimSpace(server)
		}
	}
	return ""
}

// Set stores a credential. It reports whether it turned another user name or password into comments.
func (f *File) Set(server, credential string) (saved bool, err error) {
	ending := cmp.Or(endingPattern.FindString(join(f.lines)), "\n")
	lines := f.withoutCredential()
	isLogin := func(l line) bool { return l.holds(usernameKey) || l.holds(passwordKey) }
	saved = slices.ContainsFunc(lines, isLogin)
	for i, l := range lines {
		if isLogin(l) {
			lines[i] = line{text: savedMark + l.text}
		} else if older, ok := l.marked(savedMark); ok && saved {
			lines[i].text = olderMark + older // Restoring both would repeat a key.
		}
	}

	header := slices.IndexFunc(lines, func(l line) bool { return l.header && l.section == mlflowSection })
	if header < 0 {
		endLastLine(lines, ending)
		header, lines = len(lines), append(lines, line{text: "[" + mlflowSection + "]"})
	}
	before, after := lines[:header+1], lines[header+1:]
	endLastLine(before, ending)
	// With less indentation than the next entry, the password would continue into it.
	var indent string
	if next := slices.IndexFunc(after, func(l line) bool { return l.header || l.key != "" }); next >= 0 {
		indent = indentOf(after[next].text)
	}
	f.lines, err = parse(join(before) +
		serverMark + server + ending +
		indent + usernameKey + " = " + account.Username + ending +
		indent + passwordKey + " = " + credential + ending +
		join(after))
	return saved, err
}

// Remove deletes the personal credential.
func (f *File) Remove() { f.lines = f.withoutCredential() }

// HasSaved reports whether there are comments that [File.Set] made of another login.
func (f *File) HasSaved() bool {
	return slices.ContainsFunc(f.lines, func(l line) bool { _, ok := l.marked(savedMark); return ok })
}

// Restore turns those comments back into entries. It changes nothing, and returns false,
// if the file has since been edited so that they would clash with other entries.
func (f *File) Restore() bool {
	lines := slices.Clone(f.lines)
	for i, l := range lines {
		if original, ok := l.marked(savedMark); ok {
			lines[i].text = original
		}
	}
	restored, err := parse(join(lines))
	if err != nil || len(restored) != len(lines) {
		return false
	}
	for i, l := range f.lines {
		now := restored[i]
		if _, ok := l.marked(savedMark); ok && !now.holds(usernameKey) && !now.holds(passwordKey) || !ok && now != l {
			return false
		}
	}
	f.lines = restored
	return true
}

func (f *File) withoutCredential() []line {
	ownPassword := f.Credential() != ""
	ownUsername := ownPassword && f.value(usernameKey) == account.Username
	return slices.DeleteFunc(slices.Clone(f.lines), func(l line) bool {
		_, isServer := l.marked(serverMark)
		return isServer || ownPassword && l.holds(passwordKey) || ownUsername && l.holds(usernameKey)
	})
}

func (f *File) value(key string) string {
	var parts []string
	for _, l := range f.lines {
		if l.holds(key) {
			parts = append(parts, l.value)
		}
	}
	return strings.TrimSpace(strings.Join(parts, "\n"))
}

// marked returns what follows mark, if l is such a comment in the SDK's section.
func (l line) marked(mark string) (string, bool) {
	rest, ok := strings.CutPrefix(l.text, mark)
	return rest, ok && l.section == mlflowSection
}

func endLastLine(lines []line, ending string) {
	if last := len(lines) - 1; last >= 0 && !endingPattern.MatchString(lines[last].text) {
		lines[last].text += ending
	}
}
