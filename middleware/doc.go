// Package middleware puts mlgate in front of MLflow.
//
//	gate, err := middleware.New(middleware.Config{Authenticator: sessions, Authorizer: cluster, Directory: cluster})
//	proxy, err := middleware.NewProxy("http://127.0.0.1:5000")
//	http.ListenAndServe(":8080", gate.Wrap(proxy))
//
// A request takes five steps, in this order. Each leaves one value in its context, or
// refuses it in the shape that MLflow's clients parse.
//
//	Gate.Authenticate   who is calling           access.FromContext
//	Gate.Route          what it does             route.FromContext
//	Gate.Namespace      in which namespace       namespace.FromContext
//	Gate.Authorize      whether they may
//	Gate.Isolate        keeps it inside
//
// [Gate.Wrap] chains all five, and exempts the few public routes from authentication. Each
// step is also a func(http.Handler) http.Handler, for a chain of your own, which has no such
// exemption. There [Gate.Require] guards a handler with no route table. For sign-in alone,
// use [SignIn].
//
// A step that is given a nil handler panics at once, as [http.Handle] does. A step that
// lacks an earlier step's value answers 500 and names that step.
//
// Middleware in front of mlgate that wraps the ResponseWriter must have an Unwrap method,
// for [http.ResponseController]. Without it, a client that is refused in the middle of a
// large upload may see a connection reset in place of the response.
//
// Under a sub-path, mount the gate with [http.StripPrefix]: all its links are relative.
//
// MLflow must be reachable only through the gate.
package middleware
