// Package pins keeps the planned dependencies in go.mod until code imports them.
package pins

import (
	_ "github.com/bluenviron/gortsplib/v5"
	_ "github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts"
	_ "github.com/chromedp/chromedp"
	_ "github.com/coreos/go-systemd/v22/daemon"
	_ "github.com/gopacket/gopacket/pcapgo"
	_ "github.com/gordonklaus/portaudio"
	_ "github.com/jezek/xgb/shm"
	_ "github.com/pelletier/go-toml/v2"
	_ "github.com/pion/rtcp"
	_ "github.com/pion/rtp"
	_ "github.com/pion/srtp/v3"
	_ "github.com/prometheus/client_golang/prometheus/promhttp"
	_ "github.com/prometheus/client_golang/prometheus/testutil"
	_ "golang.org/x/image/font/opentype"
	_ "golang.org/x/net/ipv4"
	_ "golang.org/x/term"
	_ "golang.org/x/text/encoding/unicode"
	_ "periph.io/x/conn/v3/gpio"
	_ "periph.io/x/host/v3"
	_ "pgregory.net/rapid"
)
