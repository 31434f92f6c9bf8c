# The two commands to know are `make demo` and `make test`. `make help` lists the rest.
.DEFAULT_GOAL := build
SHELL := bash

# Tools that had to be fetched live in build/tools, ahead of the system's.
export PATH := $(CURDIR)/build/tools/go/bin:$(CURDIR)/build/tools/bin:$(PATH)
# For every Go command, the linter's too, so that they all share one build cache.
export GOFLAGS += -trimpath
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
GO_BUILD := go build -ldflags '-X main.version=$(VERSION)'
GO_TEST := PLAYOUTD=$(CURDIR)/bin/playoutd go test -vet=off -p 3 -timeout 12m
LINTER := scripts/go-tool github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

# The files in mk/ add to these.
BUILD_PACKAGES := ca-certificates gcc libc6-dev pkg-config portaudio19-dev libavcodec-dev libavformat-dev libswscale-dev
TEST_PACKAGES := ffmpeg xvfb iproute2 $(addprefix gstreamer1.0-,tools libav plugins-base plugins-good plugins-bad plugins-ugly)

include $(wildcard mk/*.mk)

.PHONY: build build-native demo test lint linter help clean build-setup test-setup

# A file in mk/ sets CROSS_BUILD when GOARCH is not this machine's.
build: $(or $(CROSS_BUILD),build-native) ## Build bin/playoutd; with GOARCH=arm64, bin/playoutd-arm64

build-native: build-setup
	$(GO_BUILD) -o bin/playoutd ./cmd/playoutd

demo: build-native ## Play flash-and-beep over loopback RTP and print the measured sync
	bin/playoutd demo

test: build-native test-setup ## Run every test, with the race detector
	$(GO_TEST) -race $$(go list ./... | grep -v /e2e/)
	@# These drive other processes, or days of virtual time: the detector would only slow them.
	$(GO_TEST) ./e2e/...
	$(GO_TEST) -run '^TestLongRun' ./internal/lab/simulation/syncsim

lint: build-setup linter ## Run go vet and golangci-lint
	go vet -tags hil,compat,soak ./...
	$(LINTER) run --build-tags hil,compat,soak ./...

linter:
	@scripts/need-go
	@$(LINTER) version

build-setup:
	@scripts/need-packages $(BUILD_PACKAGES)
	@scripts/need-go

test-setup:
	@scripts/need-packages $(TEST_PACKAGES)

clean: ## Remove all that was built or fetched
	rm -rf bin build

help: ## List the targets
	@grep -hE '^[a-z0-9-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | sort | expand -t 16
