// Package collation tells whether a database might take some text for a given ASCII key.
//
// MySQL and MariaDB compare text by a collation, which mlgate cannot know. One takes "ß" for
// "s", another for "ss", and most ignore case, accents and trailing spaces. So this package
// imitates none of them: any character outside ASCII may stand for a few others, or for none.
//
// By that rule alone, every long Chinese word would match every key. Two facts narrow it, and
// e2e/collation checks both against each code point in each collation of MariaDB:
//
//   - A letter never stands for punctuation, such as the dots in a key.
//   - A letter of a script other than Latin never stands for ASCII, and is never ignored. As a
//     margin for other databases, it still may in a text that has more ASCII letters than those.
package collation

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// columnWidth is the width, in characters, of MLflow's narrowest column for keys. A database
// that is not in strict mode cuts longer text off.
const columnWidth = 250

// A Key is an ASCII string, prepared for comparison.
type Key struct {
	text string
	// at has the positions of each folded character, and letters those of all letters and digits.
	at      [utf8.RuneSelf]positions
	letters positions
	end     positions
}

// positions is a set of offsets into a folded key, one bit each.
type positions uint64

// MustKey returns the Key for text. It panics unless text is ASCII and shorter than 64 bytes.
func MustKey(text string) *Key {
	k := &Key{text: text, end: 1}
	for _, r := range text {
		if r >= utf8.RuneSelf || len(text) >= 64 {
			panic(fmt.Sprintf("collation: the key %q is too long, or not ASCII", text))
		}
		if isIgnored(r) {
			continue
		}
		k.at[fold(r)] |= k.end
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			k.letters |= k.end
		}
		k.end <<= 1
	}
	return k
}

// String returns the key as it was given.
func (k *Key) String() string { return k.text }

// MayEqual reports whether some database might take text for k, when it compares or stores it.
// It errs towards true, and reads no more than the first few hundred characters.
func (k *Key) MayEqual(text string) bool {
	reached := positions(1) // How much of k the text so far can stand for.
	var length, asciiLetters, otherScript int
	plausible := func() bool { return otherScript == 0 || asciiLetters > otherScript }
	for _, r := range text {
		if length++; length > columnWidth {
			return plausible()
		}
		// Text may also be cut off at a NUL, or at a character that MySQL's utf8mb3 cannot hold.
		if (r == 0 || r > 0xFFFF) && reached&k.end != 0 && plausible() {
			return true
		}
		if reached = k.advance(reached, r); reached == 0 {
			return false
		}
		switch {
		case r < utf8.RuneSelf && unicode.IsLetter(r):
			asciiLetters++
		case isOtherScript(r):
			otherScript++
		}
	}
	return reached&k.end != 0 && plausible()
}

// advance returns the positions that r can lead to.
func (k *Key) advance(from positions, r rune) positions {
	switch {
	case isIgnored(r):
		return from
	case r < utf8.RuneSelf:
		return (from & k.at[fold(r)]) << 1
	}
	matches, most := k.end-1, 4 // As "Ⅷ" stands for "viii".
	switch {
	case r >= 0x1F100 && r <= 0x1F1FF: // Words in a square, up to "lossless".
		most = 8
	case isLetter(r):
		matches = k.letters
	}
	for range most {
		from |= (from & matches) << 1
	}
	return from
}

// isIgnored reports whether an ASCII character can count for nothing. Lithuanian takes "ch" for "c".
func isIgnored(r rune) bool { return r <= ' ' || r == unicode.MaxASCII || r == 'h' || r == 'H' }

// fold returns one ASCII character for all that can equal r. Classical Latin has no "j" or "v",
// and Lithuanian takes "y" for "i".
func fold(r rune) rune {
	switch r = unicode.ToLower(r); r {
	case 'j', 'y':
		return 'i'
	case 'v':
		return 'u'
	}
	return r
}

// isLetter leaves out Arabic's presentation forms: some are only vowel signs, and in the Persian
// collations some have the weight of ASCII punctuation.
func isLetter(r rune) bool {
	return unicode.IsLetter(r) && (r < 0xFB50 || r > 0xFEFF)
}

// isOtherScript reports whether r is a letter that no known collation ignores or takes for ASCII.
func isOtherScript(r rune) bool {
	const alefWithMadda = 0x0622 // It has the weight of "a" in a Persian collation.
	return isLetter(r) && r != alefWithMadda && !unicode.In(r, unicode.Latin, unicode.Common, unicode.Lm)
}

// MayEqual is [Key.MayEqual] for any known text. One that is no key is compared ignoring case alone.
func MayEqual(known, text string) bool {
	if len(known) >= 64 || strings.ContainsFunc(known, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return strings.EqualFold(known, text)
	}
	return MustKey(known).MayEqual(text)
}
