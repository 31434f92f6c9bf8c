package packet

import "time"

// The APP packets of RIST's simple profile (VSF TR-06-1). Their SSRC is that of
// the media source, whichever way they travel.
const (
	ristName         = "RIST"
	ristRangeNACK    = 0
	ristEchoRequest  = 2
	ristEchoResponse = 3
)

// Echo measures the round trip. It is RIST's RTT echo, which our own senders and
// relays answer too: with the same token, and Response set.
//
//	|                        token, 64 bits                         |
//	|                processing delay in microseconds               |
type Echo struct {
	Source   uint32
	Response bool
	Token    uint64
	Delay    time.Duration // from a request's arrival to its response
}

// Append writes the echo.
func (e Echo) Append(dst []byte) []byte {
	start, subtype := len(dst), uint8(ristEchoRequest)
	if e.Response {
		subtype = ristEchoResponse
	}
	dst = be.AppendUint64(append(begin(dst, typeApp, subtype, e.Source), ristName...), e.Token)
	return finish(be.AppendUint32(dst, uint32(e.Delay/time.Microsecond)), start)
}

// Echo reads an echo request or response.
func (m Message) Echo() (Echo, bool) {
	data, ok := m.app(ristName, m.Count)
	if !ok || m.Count != ristEchoRequest && m.Count != ristEchoResponse || len(data) < 12 {
		return Echo{}, false
	}
	return Echo{m.From(), m.Count == ristEchoResponse, be.Uint64(data), time.Duration(be.Uint32(data[8:])) * time.Microsecond}, true
}
