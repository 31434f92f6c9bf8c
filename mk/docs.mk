.PHONY: docs

docs: build-setup ## Write docs/settings.md from the code
	go test -count 1 ./e2e/docs -run Settings -update
