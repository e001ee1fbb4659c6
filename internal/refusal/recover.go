package refusal

import (
	"fmt"
	"runtime"
	"runtime/debug"
)

// Recover turns a panic into a 500 in *err. Defer it directly, in each function that runs
// an embedder's code on a goroutine of ours, where a panic would end the process.
func Recover(err *error) {
	value := recover()
	if value == nil {
		return
	}
	// Only the runtime's own messages are sure to hold no credential.
	what := fmt.Sprintf("a value of type %T", value)
	if runtimeErr, ok := value.(runtime.Error); ok {
		what = runtimeErr.Error()
	}
	e := Fault("mlgate had an internal error. Its log has the details.")
	e.Cause = fmt.Errorf("panic: %s\n%s", what, debug.Stack())
	*err = e
}
