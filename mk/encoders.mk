.PHONY: test-encoders bench-srt

TEST_PACKAGES += rist-tools

test-encoders: build-native test-setup $(or $(PEERS),build/webrtc-peers/bin) ## Play SRT, RIST, HTTP, HLS and RTMP from real senders, across a kill
	@scripts/need-packages nftables srt-tools python3
	$(GO_TEST) -count 1 -v -run Encoders ./e2e/sources -all-encoders -webrtc-peers $(abspath $(PEERS))

bench-srt: build-native test-setup ## Measure the latency of SRT from ffmpeg, beside GStreamer's
	@scripts/need-packages gstreamer1.0-plugins-bad gstreamer1.0-libav
	$(GO_TEST) -run '^$$' -bench SRTLatency -benchtime 1x ./e2e/sources
