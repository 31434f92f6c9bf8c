.PHONY: test-encoders

TEST_PACKAGES += rist-tools

test-encoders: build-native test-setup $(or $(PEERS),build/webrtc-peers/bin) ## Play SRT, RIST, HTTP, HLS and RTMP from real senders, across a kill
	@scripts/need-packages nftables srt-tools python3
	$(GO_TEST) -count 1 -v -run Encoders ./e2e/sources -all-encoders -webrtc-peers $(abspath $(PEERS))
