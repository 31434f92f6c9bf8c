.PHONY: leaks soak

leaks: build-setup test-setup ## Switch 1,000 times and reload 100 times, and compare what is held
	go test -count 1 -v -timeout 30m ./e2e/leaks -switches 1000 -reloads 100

soak: build-native test-setup ## Loop files and live items through loss and restarts for DURATION=1h, and watch for growth
	$(GO_TEST) -tags soak -count 1 -v -timeout 0 ./e2e/playout -run TestSoak -duration $(or $(DURATION),1h)
