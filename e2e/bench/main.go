// Command bench measures the gate side by side with what it is compared to, and prints the
// ratios. Run it on an idle Linux machine:
//
//	make bench
//	go -C e2e run ./bench latency throughput
//
// It reports, and never fails, a missed target. docs/performance.md has the method.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"sync"
)

var measures = []struct {
	name string
	run  func(*lab)
}{
	{"everyday", (*lab).everyday},
	{"flood", (*lab).flood},
	{"latency", (*lab).latency},
	{"throughput", (*lab).throughput},
	{"transfers", (*lab).transfers},
	{"searches", (*lab).searches},
	{"namespaces", (*lab).namespaces}, // Last, since it fills the cluster.
}

func main() {
	log.SetFlags(0)
	if role := os.Getenv(roleVariable); role != "" {
		log.Fatal(serveAs(role))
	}
	var names []string
	for _, m := range measures {
		names = append(names, m.name)
	}
	chosen := os.Args[1:]
	if slices.ContainsFunc(chosen, func(name string) bool { return !slices.Contains(names, name) }) {
		log.Fatalf("usage: bench [MEASURE...], where each is one of %v", names)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	l := &lab{ctx: ctx}
	defer l.close()
	l.open()
	fmt.Printf("%s, %d cores\n\n", runtime.Version(), runtime.NumCPU())
	for _, m := range measures {
		if len(chosen) == 0 || slices.Contains(chosen, m.name) {
			m.run(l)
		}
	}
}

// A target is a bound on a ratio. The zero target is none.
type target struct{ min, max float64 }

func atMost(ratio float64) target  { return target{max: ratio} }
func atLeast(ratio float64) target { return target{min: ratio} }

var printHeader = sync.OnceFunc(func() { fmt.Println("| Measure | Gate | Against | Ratio | Target | |\n|---|---|---|---|---|---|") })

func report(measure, unit string, gate, against float64, t target) {
	printHeader()
	ratio, bound, verdict := gate/against, "", ""
	switch {
	case t.max > 0:
		bound = fmt.Sprint("≤ ", t.max)
	case t.min > 0:
		bound = fmt.Sprint("≥ ", t.min)
	}
	if bound != "" {
		verdict = "met"
		if ratio < t.min || t.max > 0 && ratio > t.max {
			verdict = "**missed**"
		}
	}
	fmt.Printf("| %s | %s %s | %s | %.2f | %s | %s |\n", measure, figure(gate), unit, figure(against), ratio, bound, verdict)
}

func figure(x float64) string {
	if x >= 100 {
		return fmt.Sprintf("%.0f", x)
	}
	return fmt.Sprintf("%.3g", x)
}

// medians takes turns among the measurements, so that a drift in the machine's speed falls
// on all alike, and returns the median of each. A first round only warms up.
func medians(rounds int, measurements ...func() float64) []float64 {
	samples := make([][]float64, len(measurements))
	for round := range rounds + 1 {
		for turn := range measurements {
			i := (turn + round) % len(measurements)
			if sample := measurements[i](); round > 0 {
				samples[i] = append(samples[i], sample)
			}
		}
	}
	result := make([]float64, len(samples))
	for i, s := range samples {
		slices.Sort(s)
		result[i] = s[len(s)/2]
	}
	return result
}

// must ends the run, by way of the deferred clean-up: a figure from a broken setup is worthless.
func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
