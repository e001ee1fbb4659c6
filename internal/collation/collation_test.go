package collation_test

import (
	"strings"
	"testing"
	"unicode"

	"github.com/stretchr/testify/assert"
	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
	"pgregory.net/rapid"

	"github.com/mlgate/mlgate/internal/collation"
)

const namespace = "mlflow.namespace"

var examples = []struct {
	name, key, text string
	want            bool
}{
	{"itself", namespace, namespace, true},
	{"case", "mlflow.artifactLocation", "MLFLOW.artifactlocation", true},
	{"trailing spaces", namespace, namespace + "  ", true},
	{"control characters", namespace, "ml\x01flow.\x7fnamespace", true},
	{"an accent", namespace, "mlflow.námespace", true},
	{"a combining accent", namespace, "mlflow.na\u0301mespace", true},
	{"one letter for one", namespace, "mlflow.nameßpace", true},
	{"one letter for two", namespace, "mlﬂow.namespace", true},
	{"a symbol for letters and dots", "a.m.x", "㏂x", true},
	{"a word in a square", "lossless", "🆩", true},
	{"no ASCII at all", namespace, "ｍｌｆｌｏｗ．ｎａｍｅｓｐａｃｅ", true},
	{"no ASCII, and an ignored Arabic sign", namespace, "ｍｌｆｌｏｗ．ｎａｍｅｓｐａｃｅ\uFE70", true},
	{"no ASCII, and a Persian alef", namespace, "ｍｌｆｌｏｗ．ｎآｍｅｓｐａｃｅ", true},
	{"a Greek letter among ASCII", namespace, "mlflow.nαmespace", true},
	{"classical Latin", "mlflow.user.id", "mlflow.vser.jd", true},
	{"Lithuanian", "descope.email", "deschope.emayl", true},
	{"invalid UTF-8", namespace, "mlflow.name\xffpace", true},
	{"long padding", namespace, strings.Repeat("\u200b", 5000) + namespace, true},
	{"cut off by the column", namespace, namespace + strings.Repeat(" ", 234) + "x", true},
	{"cut off at a NUL", namespace, namespace + "\x00x", true},
	{"cut off by utf8mb3", namespace, namespace + "😀x", true},

	{"empty", namespace, "", false},
	{"shorter", namespace, "mlflow.namespac", false},
	{"longer", namespace, "mlflow.namespaces", false},
	{"longer, within the column", namespace, namespace + strings.Repeat(" ", 233) + "x", false},
	{"another separator", namespace, "mlflow_namespace", false},
	{"a letter for the dot", namespace, "mlflowénamespace", false},
	{"one letter for many", namespace, "mlflow.é", false},
	{"French", namespace, "précision", false},
	{"Vietnamese", "mlgate.maker", "độđộđộ", false},
	{"Russian", namespace, "точность.модели", false},
	{"Hindi", namespace, "हिंदी.हिंदी", false},
	{"Chinese", namespace, "模型名称.版本号码", false},
	{"Chinese with its own punctuation", namespace, "模型名称，版本号码", false},
	{"Chinese with a Latin letter", namespace, "模型.统计的p值", false},
	{"Chinese, longer than the column", namespace, strings.Repeat("模型", 200), false},
}

func TestMayEqual(t *testing.T) {
	for _, c := range examples {
		assert.Equal(t, c.want, collation.MustKey(c.key).MayEqual(c.text), c.name)
	}
}

func TestMustKeyPanicsOnAKeyThatItCannotCompare(t *testing.T) {
	longest := strings.Repeat("k", 63)
	assert.True(t, collation.MustKey(longest).MayEqual(longest))
	assert.Panics(t, func() { collation.MustKey(longest + "k") })
	assert.Panics(t, func() { collation.MustKey("clé") })
}

func TestAnyLatinLetterMayStandForAFewLettersOrNone(t *testing.T) {
	latin := rapid.RuneFrom(nil, unicode.Latin).Filter(func(r rune) bool { return r > unicode.MaxASCII && unicode.IsLetter(r) })
	rapid.Check(t, func(t *rapid.T) {
		var key, text string
		for range rapid.IntRange(1, 12).Draw(t, "parts") {
			part := rapid.StringMatching(`[a-z]{0,4}`).Draw(t, "letters")
			separator := rapid.StringMatching(`[._]?`).Draw(t, "separator")
			key += part + separator
			text += rapid.SampledFrom([]string{strings.ToUpper(part), string(latin.Draw(t, "letter"))}).Draw(t, "spelling") + separator
		}
		assert.True(t, collation.MustKey(key).MayEqual(text))
		assert.False(t, collation.MustKey(key+"/").MayEqual(text))
	})
}

// FuzzMayEqual checks that it is at least as broad as Unicode's own way to ignore case, width and accents.
func FuzzMayEqual(f *testing.F) {
	for _, c := range examples {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		plain := strings.Map(func(r rune) rune {
			if unicode.In(r, unicode.Mn, unicode.Cf) {
				return -1
			}
			return r
		}, cases.Fold().String(norm.NFKD.String(text)))
		isASCII := !strings.ContainsFunc(plain, func(r rune) bool { return r > unicode.MaxASCII })
		if isASCII && len(plain) < 64 {
			assert.True(t, collation.MustKey(plain).MayEqual(text), "%+q is %q", text, plain)
		}
	})
}
