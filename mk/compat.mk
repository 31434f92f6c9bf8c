# The commits that count as released. Add each new one.
RELEASED ?= 147ca7c

.PHONY: compat

compat: build-native test-setup ## Hold this build against each release; RELEASED="a b" chooses
	@scripts/compat $(RELEASED)
