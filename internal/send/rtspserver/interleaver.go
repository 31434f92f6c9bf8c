package rtspserver

import (
	"context"
	"encoding/binary"
	"net"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/send/fanout"
)

// queueBytes is the most that waits for a slow client. The rest is dropped, for it alone.
const queueBytes = 512 << 10

// interleaver frames datagrams for an RTSP connection (RFC 2326, section 10.12).
//
//	|      '$'      |    channel    |            length             |
type interleaver struct {
	channels [media.MaxTracks]*[2]int
	ready    chan struct{}

	mu      sync.Mutex
	waiting []byte
}

func newInterleaver(channels [media.MaxTracks]*[2]int) *interleaver {
	return &interleaver{channels: channels, ready: make(chan struct{}, 1), waiting: make([]byte, 0, queueBytes)}
}

func (q *interleaver) add(track int, channel fanout.Channel, datagram []byte) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.channels[track] == nil || len(q.waiting)+4+len(datagram) > queueBytes {
		return false
	}
	q.waiting = binary.BigEndian.AppendUint16(append(q.waiting, '$', byte(q.channels[track][channel])), uint16(len(datagram)))
	q.waiting = append(q.waiting, datagram...)
	select {
	case q.ready <- struct{}{}:
	default:
	}
	return true
}

// drain writes until ctx ends. It closes a connection that stops reading.
func (q *interleaver) drain(ctx context.Context, connection net.Conn, writing *sync.Mutex) {
	frames := make([]byte, 0, queueBytes)
	for {
		select {
		case <-ctx.Done():
			return
		case <-q.ready:
		}
		q.mu.Lock()
		frames, q.waiting = q.waiting, frames[:0]
		q.mu.Unlock()

		writing.Lock()
		_ = connection.SetWriteDeadline(time.Now().Add(writeTime)) // if it is closed, Write fails too
		_, err := connection.Write(frames)
		writing.Unlock()
		if err != nil {
			_ = connection.Close() // which ends the session
			return
		}
	}
}
