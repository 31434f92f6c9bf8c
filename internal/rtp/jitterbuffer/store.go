package jitterbuffer

import (
	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/media"
)

const chunkBytes = 256

// store keeps payloads of any size in chains of chunks. The chunk freed last is
// used first, so pages beyond the deepest backlog are never touched.
type store struct {
	data  []byte
	links []int32 // each chunk's successor, in a payload or in the free list
	free  int32   // the head of the free list, if that is not empty
	fresh int32   // the first chunk that was never used
	used  int32
}

// stored names a payload in the store.
type stored struct{ first, length int32 }

func newStore(capacity int) *store {
	count := chunksFor(max(capacity, 8*media.MaxPacketBytes))
	return &store{data: realtime.Untouched[byte](int(count) * chunkBytes), links: make([]int32, count)}
}

// packetBuffer holds any packet, and costs only as much memory as the largest that came.
func packetBuffer() []byte { return realtime.Untouched[byte](media.MaxInterleavedBytes) }

func chunksFor(length int) int32 { return int32((length + chunkBytes - 1) / chunkBytes) }

func (s *store) fits(payload []byte) bool { return int(s.used+chunksFor(len(payload))) <= len(s.links) }

// put copies a payload that fits.
func (s *store) put(payload []byte) stored {
	kept := stored{length: int32(len(payload))}
	for link := &kept.first; len(payload) > 0; link = &s.links[*link] {
		if s.used == s.fresh {
			*link = s.fresh
			s.fresh++
		} else {
			*link, s.free = s.free, s.links[s.free]
		}
		s.used++
		payload = payload[copy(s.chunk(*link), payload):]
	}
	return kept
}

// take frees a payload and returns as much of it as fits into buffer.
func (s *store) take(kept stored, buffer []byte) []byte {
	buffer = buffer[:min(len(buffer), int(kept.length))]
	rest := buffer
	for chunk, n := kept.first, chunksFor(int(kept.length)); n > 0; n-- {
		rest = rest[copy(rest, s.chunk(chunk)):]
		next := s.links[chunk]
		s.links[chunk], s.free = s.free, chunk
		s.used--
		chunk = next
	}
	return buffer
}

func (s *store) chunk(i int32) []byte { return s.data[int(i)*chunkBytes:][:chunkBytes] }
