package artifacts

import (
	"encoding/hex"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// IsRelative reports whether path stays below wherever MLflow appends it.
func IsRelative(path string) bool {
	return !HasDotDot(path) && !strings.HasPrefix(decode(path), "/")
}

// HasDotDot reports whether path has a ".." segment, however it is disguised.
func HasDotDot(path string) bool {
	segments := strings.FieldsFunc(decode(path), func(r rune) bool { return strings.ContainsRune(`/\?#;`, r) })
	return slices.ContainsFunc(segments, func(s string) bool { return strings.TrimSpace(s) == ".." })
}

// IsUnder reports whether uri is root or lies below it, and spells that part exactly as root does.
func IsUnder(uri, root string) bool {
	root = strings.TrimRight(root, "/")
	rest, ok := strings.CutPrefix(uri, root)
	return ok && root != "" && (rest == "" || rest[0] == '/') && !HasDotDot(rest)
}

// IsSourceUnder is [IsUnder], except that a local path may be written with or without "file:".
func IsSourceUnder(source, root string) bool {
	return IsUnder(source, root) || IsUnder(localPath(source), localPath(root))
}

var fileScheme = regexp.MustCompile(`^file:(?://)?(/[^/])`)

// localPath returns "" for a URI that is no absolute path on MLflow's own disk.
func localPath(uri string) string {
	path := fileScheme.ReplaceAllString(uri, "$1")
	if !strings.HasPrefix(path, "/") || strings.HasPrefix(path, "//") {
		return ""
	}
	if unescaped, err := url.PathUnescape(path); err == nil {
		return unescaped
	}
	return path
}

// clean returns the one spelling of all the paths that MLflow or a file system may take for path.
func clean(path string) string {
	// MLflow parses a path as a URL, which drops an empty query, fragment or parameter.
	segments := strings.Split(decode(path), "/")
	for len(segments) > 0 {
		last := strings.TrimRight(segments[len(segments)-1], "?#;")
		if segments = segments[:len(segments)-1]; last != "" && last != "." {
			segments = append(segments, last)
			break
		}
	}
	return strings.Join(slices.DeleteFunc(segments, func(s string) bool { return s == "" || s == "." }), "/")
}

// decode undoes percent-encoding until none is left, and drops tabs and line breaks, as
// MLflow does to a path before it uses it.
func decode(path string) string {
	if !strings.ContainsAny(path, "%\t\r\n") {
		return path
	}
	out := make([]byte, 0, len(path))
	for _, c := range []byte(path) {
		out = append(out, c)
		// Each byte can complete an escape, whose value can complete another.
		for reduced := true; reduced && len(out) > 0; {
			var value [1]byte
			n := len(out)
			if strings.IndexByte("\t\r\n", out[n-1]) >= 0 {
				out = out[:n-1]
			} else if n < 3 || out[n-3] != '%' {
				reduced = false
			} else if _, err := hex.Decode(value[:], out[n-2:]); err == nil {
				out = append(out[:n-3], value[0])
			} else {
				reduced = false
			}
		}
	}
	return string(out)
}

var uriSecrets = regexp.MustCompile(`(?s)(//)[^/]*@|\?.*`)

// WithoutSecrets drops a URI's password and signature, for a message that may be logged.
func WithoutSecrets(uri string) string { return uriSecrets.ReplaceAllString(uri, "$1") }
