.PHONY: samples

samples: build-native ## Play each capture and probe each SDP file in DIR=folder, and say what played
	@scripts/need-packages jq
	@scripts/play-samples bin/playoutd "$(DIR)"
