version: "2"
linters:
  default: standard
  enable: [errorlint, gocritic, misspell, nilerr, revive, unconvert, unparam, wastedassign]
  disable: [govet] # `make lint` runs go vet itself
  settings:
    misspell:
      locale: ""
    gocritic:
      disabled-checks: [dupSubExpr] # it trips over the code that cgo generates
    staticcheck:
      checks: [all, -QF1001, -QF1008, -ST1000, -ST1003] # the two QF rewrites read no better; revive covers the ST ones
  exclusions:
    presets: [std-error-handling]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt]
