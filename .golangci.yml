version: "2"

run:
  build-tags: [slow]
  allow-serial-runners: true

linters:
  default: standard
  enable:
    - asciicheck
    - bidichk
    - bodyclose
    - copyloopvar
    - durationcheck
    - errname
    - errorlint
    - fatcontext
    - forbidigo
    - gocheckcompilerdirectives
    - gocritic
    - gosec
    - intrange
    - makezero
    - misspell
    - modernize
    - nilnesserr
    - nolintlint
    - nosprintfhostport
    - reassign
    - revive
    - sloglint
    - testifylint
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    forbidigo:
      forbid:
        - pattern: ^[tbf]b?\.Skip(f|Now)?$
          msg: install the missing part or fail; a skipped test hides a fault
    gosec:
      excludes:
        - G104 # errcheck reports unchecked errors.
        - G304 # Files are named by the operator, never by a request.
    nolintlint:
      require-explanation: true
      require-specific: true
    testifylint:
      disable:
        - require-error # Several independent errors are often checked in one test.
        - float-compare # Values that pass through the gate must be exactly equal.
  exclusions:
    presets:
      - std-error-handling
    rules:
      - path: _test\.go$
        linters: [bodyclose, gosec]
      # These run programs and serve on loopback, for tests and the demo.
      - path: ^(e2e|mlgatetest|internal/devenv)/
        linters: [gosec]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/mlgate/mlgate]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
