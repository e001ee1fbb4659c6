package isolation

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// searchDefaults has how MLflow sorts and pages each kind. ties come after any order.
var searchDefaults = map[table.Kind]struct {
	order, ties []sortKey
	pageSize    int
}{
	table.Experiment: {[]sortKey{{"creation_time", true}, {"experiment_id", false}}, []sortKey{{"experiment_id", true}}, 1000},
	table.Model:      {nil, []sortKey{{"name", false}}, 100},
	table.Version:    {[]sortKey{{"last_updated_timestamp", true}}, []sortKey{{"name", false}, {"version", true}}, 200_000},
	table.Dataset:    {[]sortKey{{"created_time", true}}, []sortKey{{"dataset_id", true}}, 1000},
}

// fieldOfKey has the keys of order_by that are not named like their field.
var fieldOfKey = map[string]string{"version_number": "version", "timestamp": "last_updated_timestamp"}

const (
	// largestPage is one that every search of MLflow's allows.
	largestPage = 1000
	maxOffset   = 1 << 20
)

// A page is the part of a merged search that a client asks for.
type page struct {
	offset, size int
	order        []sortKey
}

// planPage also sets the size of the pages to ask MLflow for. It leaves it to MLflow to refuse a bad order, or too large a size.
func (p *planner) planPage() (page, error) {
	sizes, sizeErr := p.msg.Find(table.NewRef(table.Text, "max_results"))
	keys, orderErr := p.msg.Strings(table.NewRef(table.Text, "order_by[]"))
	token, tokenErr := p.text("page_token")
	if err := cmp.Or(sizeErr, orderErr, tokenErr); err != nil {
		return page{}, err
	}
	usual := searchDefaults[p.search.filter.Of]
	asked := page{size: usual.pageSize}
	if token != "" {
		var position struct{ Offset int }
		text, err := base64.StdEncoding.DecodeString(token)
		if err != nil || json.Unmarshal(text, &position) != nil || position.Offset <= 0 || position.Offset > maxOffset {
			return page{}, refusal.Invalid("Invalid page token %.80q.", token)
		}
		asked.offset = position.Offset
	}
	for _, given := range sizes {
		switch size, err := strconv.ParseInt(given.Text(), 10, 32); {
		case size < 0 || err != nil && given.Text() != "": // MLflow may accept it, and then page otherwise than mlgate.
			return page{}, refusal.Invalid("Invalid value %.40s for parameter 'max_results' supplied. It must be a positive integer.", given.Text())
		case size > 0:
			asked.size = int(size)
			*given = *jsontree.NewLiteral(strconv.Itoa(max(asked.size, min(asked.needed(), largestPage))))
		}
	}
	for _, key := range keys {
		words := append(strings.Fields(strings.ToLower(key.Text())), "", "")
		name := strings.Trim(words[0][strings.LastIndex(words[0], ".")+1:], "`'\"")
		asked.order = append(asked.order, sortKey{cmp.Or(fieldOfKey[name], name), words[1] == "desc"})
	}
	if len(keys) == 0 {
		asked.order = usual.order
	}
	asked.order = slices.Concat(asked.order, usual.ties)
	return asked, nil
}

// needed is how many of each name's first results may be on the page, or show that another follows.
func (p page) needed() int { return p.offset + p.size + 1 }

func (p page) compare(a, b *jsontree.Value) int {
	for _, key := range p.order {
		if order := key.compare(a, b); order != 0 {
			return order
		}
	}
	return 0
}

// of sorts all that was found. It returns this page of it, and any next page's token in MLflow's own format.
func (p page) of(found []*jsontree.Value) (items []*jsontree.Value, nextToken string) {
	slices.SortStableFunc(found, p.compare)
	end := p.offset + p.size
	if end < len(found) {
		nextToken = pageToken(end)
	}
	return found[min(p.offset, len(found)):min(end, len(found))], nextToken
}

func pageToken(offset int) string {
	return base64.StdEncoding.EncodeToString(fmt.Appendf(nil, `{"offset": %d}`, offset))
}

// A sortKey is a field of the objects in a response.
type sortKey struct {
	field      string
	descending bool
}

func (k sortKey) compare(a, b *jsontree.Value) int {
	x, y := a.Get(k.field).Text(), b.Get(k.field).Text()
	order := strings.Compare(x, y)
	m, xErr := strconv.ParseInt(x, 10, 64)
	if n, yErr := strconv.ParseInt(y, 10, 64); xErr == nil && yErr == nil && k.field != "name" {
		order = cmp.Compare(m, n)
	}
	if k.descending {
		return -order
	}
	return order
}
