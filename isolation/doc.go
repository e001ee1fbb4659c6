// Package isolation keeps a request, and its response, inside one namespace.
//
// By [Tags], any MLflow from 2.x serves many namespaces. Experiments, models, prompts and
// datasets carry the reserved tag [NamespaceTag], and everything else belongs to one of
// them. Names that must be unique are stored with the namespace in front ([StoredName]) and
// shown without it, and searches get a clause on the tag before they run. The tag alone
// decides whose an object is: one without it is nobody's.
//
// By [Workspaces], each namespace is one of MLflow's own workspaces, made on first use.
//
// In both modes a request, and then its response, takes four phases: plan what it names,
// resolve whose each of those is, decide what the caller may do, and rewrite it. Another
// namespace's object gets the response that a missing one does. Lookups are fresh requests to
// the wrapped handler. The owner of a run or a logged model is cached for five minutes, that
// of an active experiment for ten seconds, and that of a trace for five.
//
// When MLflow is saturated, namespaces take turns at it, and each has a bounded share of the
// memory that requests may hold. A request that has waited too long for either gets a 429.
//
// Most programs only fill in a [Config], and leave the rest to package middleware.
package isolation
