package isolation

import "github.com/mlgate/mlgate/internal/jsontree"

const (
	// maxCollected keeps one long search from pushing all else out of a cache.
	maxCollected = 1000
	// maxCollectedBytes is more than the info of a run, whose longest field is its name. A larger trace is looked up when it is needed.
	maxCollectedBytes = 128 << 10
)

// A collector picks the first objects at a path out of a response that streams past it.
type collector struct {
	finder  jsontree.Finder
	collect func(*jsontree.Value)
	object  []byte
	found   int
}

func newCollector(path []string, collect func(*jsontree.Value)) *collector {
	return &collector{finder: jsontree.Finder{Path: path}, collect: collect}
}

func (c *collector) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0 && c.found < maxCollected; {
		wasInside := c.finder.Inside()
		piece := rest[:c.finder.Next(rest)]
		if rest = rest[len(piece):]; !wasInside {
			continue
		}
		c.object = append(c.object, piece[:min(len(piece), maxCollectedBytes-len(c.object))]...)
		if c.finder.Inside() {
			continue
		}
		if object, err := jsontree.ParseResponse(string(c.object)); err == nil { // One that was cut short does not parse.
			c.collect(object)
		}
		c.object, c.found = c.object[:0], c.found+1
	}
	return len(p), nil
}
