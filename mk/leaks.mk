.PHONY: leaks

leaks: build-setup test-setup ## Switch 1,000 times and reload 100 times, and compare what is held
	go test -count 1 -v -timeout 30m ./e2e/leaks -switches 1000 -reloads 100
