version: "2"
linters:
  default: standard
  enable: [depguard, errorlint, gocritic, misspell, nilerr, revive, unconvert, unparam, wastedassign]
  disable: [govet] # `make lint` runs go vet itself
  settings:
    # Each layer of internal/ imports only those before it. Tests may import any.
    depguard:
      rules:
        base:
          list-mode: lax
          files: ["${base-path}/internal/base/**", "!$test"]
          allow: [github.com/playoutd/playoutd/internal/base]
          deny: [{pkg: github.com/playoutd/playoutd/internal}]
        media:
          list-mode: lax
          files: ["${base-path}/internal/media/**", "!$test"]
          allow: [github.com/playoutd/playoutd/internal/base, github.com/playoutd/playoutd/internal/media]
          deny: [{pkg: github.com/playoutd/playoutd/internal}]
        rtp:
          list-mode: lax
          files: ["${base-path}/internal/rtp/**", "!$test"]
          allow: [github.com/playoutd/playoutd/internal/base, github.com/playoutd/playoutd/internal/media, github.com/playoutd/playoutd/internal/rtp]
          deny: [{pkg: github.com/playoutd/playoutd/internal}]
        config:
          list-mode: lax
          files: ["${base-path}/internal/config/**", "!$test"]
          allow: [github.com/playoutd/playoutd/internal/base, github.com/playoutd/playoutd/internal/media, github.com/playoutd/playoutd/internal/rtp, github.com/playoutd/playoutd/internal/config]
          deny: [{pkg: github.com/playoutd/playoutd/internal}]
        send:
          list-mode: lax
          files: ["${base-path}/internal/send/**", "!$test"]
          allow: [github.com/playoutd/playoutd/internal/base, github.com/playoutd/playoutd/internal/media, github.com/playoutd/playoutd/internal/rtp, github.com/playoutd/playoutd/internal/config, github.com/playoutd/playoutd/internal/send]
          deny: [{pkg: github.com/playoutd/playoutd/internal}]
        input:
          list-mode: lax
          files: ["${base-path}/internal/input/**", "!$test"]
          allow: [github.com/playoutd/playoutd/internal/base, github.com/playoutd/playoutd/internal/media, github.com/playoutd/playoutd/internal/rtp, github.com/playoutd/playoutd/internal/config, github.com/playoutd/playoutd/internal/send, github.com/playoutd/playoutd/internal/input]
          deny: [{pkg: github.com/playoutd/playoutd/internal}]
        play:
          list-mode: lax
          files: ["${base-path}/internal/play/**", "!$test"]
          allow: [github.com/playoutd/playoutd/internal/base, github.com/playoutd/playoutd/internal/media, github.com/playoutd/playoutd/internal/rtp, github.com/playoutd/playoutd/internal/config, github.com/playoutd/playoutd/internal/send, github.com/playoutd/playoutd/internal/input, github.com/playoutd/playoutd/internal/play]
          deny: [{pkg: github.com/playoutd/playoutd/internal}]
        app:
          list-mode: lax
          files: ["${base-path}/internal/app/**", "!$test"]
          allow: [github.com/playoutd/playoutd/internal/base, github.com/playoutd/playoutd/internal/media, github.com/playoutd/playoutd/internal/rtp, github.com/playoutd/playoutd/internal/config, github.com/playoutd/playoutd/internal/send, github.com/playoutd/playoutd/internal/input, github.com/playoutd/playoutd/internal/play, github.com/playoutd/playoutd/internal/app]
          deny: [{pkg: github.com/playoutd/playoutd/internal}]
        syncengine:
          list-mode: lax
          files: ["${base-path}/syncengine/**", "!$test"]
          allow: [github.com/playoutd/playoutd/syncengine]
          deny: [{pkg: github.com/playoutd/playoutd}]
        outputs:
          list-mode: lax
          files: ["${base-path}/audio/**", "${base-path}/display/**", "!$test"]
          allow: [github.com/playoutd/playoutd/syncengine, github.com/playoutd/playoutd/audio, github.com/playoutd/playoutd/display, github.com/playoutd/playoutd/internal/base]
          deny: [{pkg: github.com/playoutd/playoutd}]
        board:
          list-mode: lax
          files: ["${base-path}/device/**", "${base-path}/boards/**", "${base-path}/firmware/**", "!$test"]
          allow: [github.com/playoutd/playoutd/boards, github.com/playoutd/playoutd/firmware, github.com/playoutd/playoutd/internal/base, github.com/playoutd/playoutd/internal/config]
          deny: [{pkg: github.com/playoutd/playoutd}]
    misspell:
      locale: ""
      ignore-rules: [mosquitto]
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
