package artifacts_test

import (
	"maps"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAListingShowsOnlyTheNamespacesOwn(t *testing.T) {
	store := newBucket().store()
	for path, want := range map[string][]string{
		"2":        {ourRun, "m", "models", "notes", "old", "traces"},
		"2/models": {"best.pkl", ourModel},
		"2/traces": {"tr-1"},
		"4":        {"models", "notes"},
		"4/models": {"best.pkl", reuseModel},
		"4/traces": nil,
	} {
		folder := noWorkspace.Path(path)
		holder, err := store.Resolve(folder)
		require.NoError(t, err)
		require.True(t, holder.MayBeMixed(folder), path)
		entries, err := store.List(holder, folder)
		require.NoError(t, err)
		var names []string
		for _, entry := range entries {
			names = append(names, entry.Name)
		}
		assert.Equal(t, want, names, path)
	}
}

// remove deletes as mlgate does.
func (b bucket) remove(path string) error {
	store, address := b.store(), noWorkspace.Path(path)
	holder, err := store.Resolve(address)
	if err != nil || !holder.Writable() {
		return err
	}
	if holder.DeletesOnlyItsOwn(address) {
		b.deletePrefix(address.Path())
		return nil
	}
	targets, err := store.PlanDelete(holder, address)
	if err == nil {
		for _, target := range targets {
			b.deletePrefix(target.Path())
		}
	}
	return err
}

func (b bucket) of(owner bool) bucket {
	kept := maps.Clone(b)
	maps.DeleteFunc(kept, func(_ string, isOurs bool) bool { return isOurs != owner })
	return kept
}

func TestDeletingAFolderRemovesAllThatIsOursInIt(t *testing.T) {
	for path, stored := range map[string]string{
		"2": "2/", "2/m": "2/m/", "2/models": "2/models/", "2/old": "2/old/", "2/traces/tr-1": "2/traces/tr-1/", "2/notes": "2/notes",
		"3": "3/", "4": "4/", "4/notes": "4/mlgate-x/notes", "extra": "extra/",
	} {
		got, want := newBucket(), newBucket()
		maps.DeleteFunc(want, func(key string, isOurs bool) bool { return isOurs && strings.HasPrefix(key, stored) })
		require.NoError(t, got.remove(path))
		assert.Equal(t, want, got, path)
	}
}

func TestWhatCannotBeDeletedSafelyIsRefused(t *testing.T) {
	for key, why := range map[string]string{"2/mod": "starts that of a folder", "2/?": "for another", "2/%2e": "for another"} {
		b := newBucket()
		b[key] = ours
		assert.ErrorContains(t, b.remove("2"), why)
	}
}

func FuzzNoDeleteReachesAnothersFile(f *testing.F) {
	for key := range newBucket() {
		for end := range len(key) + 1 {
			f.Add(key[:end])
		}
	}
	for _, suffix := range []string{"/", "//", "/.", "/?", "/;", "/#", "?", "/%3F", "/%252e", "/\t", "/?/"} {
		f.Add("2" + suffix)
		f.Add("extra" + suffix)
	}
	f.Fuzz(func(t *testing.T, path string) {
		b := newBucket()
		_ = b.remove(path) // A refusal deletes nothing.
		assert.Equal(t, newBucket().of(theirs), b.of(theirs))
	})
}
