.PHONY: bench bench-go bench-players

bench: ## Run the Go benchmarks, then playoutd and its peers; SCENARIOS=a,b PLAYERS=a,b REPEATS=n choose
	$(MAKE) -k bench-go bench-players $(if $(SCENARIOS),,bench-fec bench-grid)

# Those in e2e run for minutes between real processes, and have targets of their own.
bench-go: build-setup ## Run the Go benchmarks alone
	go test -run '^$$' -bench . -benchtime 200ms -p 1 $$(go list ./... | grep -vE '/(e2e|simulation)/') | grep -E '^(Benchmark|FAIL|---|panic)'

bench-players: build-native test-setup ## Run the scenarios alone
	@scripts/need-packages mpv gstreamer1.0-alsa gstreamer1.0-x
	@scripts/in-debian-13 true
	go run ./bench --repeats $(or $(REPEATS),1) $(addprefix --scenarios=,$(SCENARIOS)) $(addprefix --players=,$(PLAYERS))
