.PHONY: bench-group

bench-group: build-setup ## Run 100 members for a day of virtual time
	go test -count 1 -v -run TestDay ./internal/lab/simulation/groupsim -members 100 -length 24h
