package filter_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/filter"
)

func prefixNames(c filter.Clause, value string) string {
	if !c.Tag && c.Key == "name" {
		return "a." + value
	}
	return value
}

var rewrites = map[string]string{
	``:                                     ``,
	`name='x'`:                             `name='a.x'`,
	`attribute.name ilike "%it's%"`:        `attribute.name ilike "a.%it's%"`,
	"attributes.`name` != ''":              "attributes.`name` != 'a.'",
	`name NOT IN ('x', "y",)`:              `name NOT IN ('a.x', "a.y",)`,
	`tags.name = 'x' and name LIKE 'y'`:    `tags.name = 'x' and name LIKE 'a.y'`,
	`tags.k = 'x'' AND name = ''y'`:        `tags.k = 'x'' AND name = ''y'`,
	`tags.k = 'x\' AND name = \'y'`:        `tags.k = 'x\' AND name = \'y'`,
	"tags.`name = 'x'` = '名'  name = '名'":  "tags.`name = 'x'` = '名'  name = 'a.名'",
	`tags.k IS NOT NULL AND time >= -1.5 `: `tags.k IS NOT NULL AND time >= -1.5 `,
}

func TestRewriteTouchesOnlyNames(t *testing.T) {
	for text, want := range rewrites {
		f, err := filter.Parse(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, f.Rewrite(prefixNames))
	}
}

func TestParseRefusesWhatCouldWidenASearch(t *testing.T) {
	for _, text := range []string{
		`name = 'x' OR name = 'y'`, `(name = 'x')`, `name = 'x' -- y`, `name = 'x' /* y */`, `name = 'x'; name = 'y'`,
		`name = 'x`, `name = x`, `name IN ('x'`, `name`, `tags . k = 'x'`,
	} {
		_, err := filter.Parse(text)
		assert.ErrorContains(t, err, "is not a comparison", text)
	}
}

func FuzzRewriteKeepsClauses(f *testing.F) {
	for text := range rewrites {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		before, err := filter.Parse(text)
		if err != nil {
			return
		}
		require.Equal(t, text, before.Rewrite(func(_ filter.Clause, value string) string { return value }))
		after, err := filter.Parse("tags.ours = 'a' AND " + before.Rewrite(prefixNames))
		require.NoError(t, err)
		require.Len(t, after.Clauses, len(before.Clauses)+1)
		require.Equal(t, "a", after.Clauses[0].Strings[0].Text)
		for i, c := range before.Clauses {
			require.Equal(t, c.Key, after.Clauses[i+1].Key)
			for j, s := range c.Strings {
				require.Equal(t, prefixNames(c, s.Text), after.Clauses[i+1].Strings[j].Text)
			}
		}
	})
}

func TestLike(t *testing.T) {
	for _, c := range []struct {
		operator, pattern, text string
		want                    bool
	}{
		{"LIKE", "a%%%c", "ac", true}, {"LIKE", "a_c", "a\nc", true}, {"LIKE", "a_c", "ac", false}, {"LIKE", "a.c", "abc", false},
		{"LIKE", "b", "abc", false}, {"LIKE", "A%", "abc", false}, {"ILIKE", "A%", "abc", true}, {"LIKE", "_", "é", true},
		{"LIKE", `a\_c`, "a_c", true}, {"LIKE", `a\_c`, `a\bc`, true}, {"LIKE", `a\_c`, "abc", false}, {"LIKE", `a\`, `a\`, true},
	} {
		assert.Equal(t, c.want, filter.Like(c.operator, c.pattern).MatchString(c.text), "%+v", c)
	}
}
