.PHONY: bench-grid leaks-playlist

bench-grid: build-native test-setup ## Measure grids of 4 and 9 tiles beside GStreamer's compositor
	@scripts/need-packages gstreamer1.0-x
	scripts/bench-grid bin/playoutd

leaks-playlist: build-setup test-setup ## Play 2,000 items, and compare what is held
	go test -count 1 -v -timeout 30m ./e2e/leaks -run TestItemChanges -items 2000
