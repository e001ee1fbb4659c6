package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
)

// table prints the rows under header, sorted and without repeats.
func (c console) table(header []string, rows [][]string) error {
	slices.SortFunc(rows, slices.Compare)
	w := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	for _, row := range slices.Insert(slices.CompactFunc(rows, slices.Equal), 0, header) {
		cells := make([]string, len(row))
		for i, text := range row {
			cells[i] = shown(text)
		}
		if _, err := fmt.Fprintln(w, strings.Join(cells, "\t")); err != nil {
			return err
		}
	}
	return w.Flush()
}

// shown quotes text that has spaces or that a terminal would act on.
func shown(text string) string {
	quoted := strconv.Quote(text)
	switch {
	case text == "":
		return "-"
	case quoted[1:len(quoted)-1] != text || strings.Contains(text, " "):
		return quoted
	}
	return text
}
