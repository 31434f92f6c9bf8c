BUILD_PACKAGES += libasound2-dev
TEST_PACKAGES += qemu-user

.PHONY: bench-resampler

bench-resampler: build-setup ## Compare the resampler with libsamplerate and libsoxr
	@scripts/need-packages libsamplerate0-dev libsoxr-dev
	go test -tags peers -run '^$$' -bench . -benchtime 500ms ./audio/internal/peers
