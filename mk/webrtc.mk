.PHONY: test-webrtc

PEERS ?= build/webrtc-peers/bin

# Debian has no MediaMTX, and no ffmpeg that publishes by WHIP.
build/webrtc-peers/bin:
	micromamba create -y -p $(CURDIR)/build/webrtc-peers -c conda-forge mediamtx 'ffmpeg>=9'

test-webrtc: build-native test-setup $(PEERS) ## Play WHIP from Chromium and ffmpeg, and WHEP from MediaMTX; PEERS=folder holds the last two
	@scripts/need-packages nftables
	$(GO_TEST) -count 1 -v -run WebRTC ./e2e/sources -webrtc-peers $(abspath $(PEERS))

.PHONY: bench-piped-group
bench-piped-group: build-native ## Measure two grouped players on sound that is piped into serve
	$(GO_TEST) -run '^$$' -bench PipedGroup -benchtime 1x ./bench/internal/meter

.PHONY: bench-whip
bench-whip: build-native test-setup $(PEERS) ## Measure the latency of WHIP from ffmpeg, beside GStreamer's through MediaMTX
	$(GO_TEST) -run '^$$' -bench WHIPLatency -benchtime 1x ./e2e/sources -webrtc-peers $(abspath $(PEERS))
