package rtsp

import (
	"encoding/binary"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
)

// uplink implements media.Uplink. Over TCP a write may block, so frames are
// queued for the session's writer, and dropped if it has fallen behind.
type uplink struct {
	links        []link
	queued, free chan []byte
}

func newUplink(links []link) *uplink {
	const frames = 8
	u := &uplink{links: links, queued: make(chan []byte, frames), free: make(chan []byte, frames)}
	for range frames {
		u.free <- make([]byte, 0, frameHeaderBytes+1500)
	}
	return u
}

func (u *uplink) SendRTCP(track int, datagram []byte) {
	if track < 0 || track >= len(u.links) {
		return
	}
	l := &u.links[track]
	if l.peers[1].IsValid() && l.sockets[1] != nil {
		l.sockets[1].Send(datagram, l.peers[1])
	}
	if l.channels[1] < 0 {
		return
	}
	select {
	case frame := <-u.free:
		if frameHeaderBytes+len(datagram) > cap(frame) {
			u.free <- frame
			return
		}
		frame = append(frame[:0], base.InterleavedFrameMagicByte, byte(l.channels[1]))
		u.queued <- append(binary.BigEndian.AppendUint16(frame, uint16(len(datagram))), datagram...)
	default:
	}
}

func (u *uplink) Dropped() (dropped uint64) {
	for i := range u.links {
		if socket := u.links[i].sockets[0]; socket != nil {
			dropped += socket.Dropped()
		}
	}
	return dropped
}
