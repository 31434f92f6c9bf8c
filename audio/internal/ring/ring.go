// Package ring is the wave-out ring: a lock-free buffer between one writer and
// one device, addressed by the device's frame count, in memory that two
// processes can share. The device's side is C, so that a sound card's callback
// never waits for Go's scheduler or collector.
package ring

// #include "ring.h"
import "C"

import (
	"fmt"
	"math"
	"os"
	"runtime"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/syncengine"
)

// The formats that a ring can hold.
const (
	MinRate     = 8000
	MaxRate     = 192000
	MaxChannels = C.RING_MAX_CHANNELS
)

// Ring is one process's view of the shared memory, which is unmapped when the
// Ring is collected.
type Ring struct {
	Rate, Channels int
	Capacity       syncengine.Samples

	shared  *C.struct_ring
	samples []float32
	filled  []byte
}

// NewFile returns memory for Create and Attach.
func NewFile() (*os.File, error) {
	fd, err := unix.MemfdCreate("wave-out", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("create the wave-out ring: %w", err)
	}
	return os.NewFile(uintptr(fd), "wave-out"), nil
}

// Create lays out an empty ring of half a second in file.
func Create(file *os.File, rate, channels int) (*Ring, error) {
	if err := file.Truncate(0); err != nil {
		return nil, err
	}
	if err := file.Truncate(int64(size(rate/2, channels))); err != nil {
		return nil, err
	}
	r, err := Attach(file, rate, channels)
	if err != nil {
		return nil, err
	}
	r.shared.rate, r.shared.channels, r.shared.capacity = C.int32_t(rate), C.int32_t(channels), C.int32_t(r.Capacity)
	r.SetGain(1)
	return r, nil
}

// Attach maps the ring that Create laid out with the same arguments.
func Attach(file *os.File, rate, channels int) (*Ring, error) {
	capacity := rate / 2
	memory, err := unix.Mmap(int(file.Fd()), 0, size(capacity, channels), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED|unix.MAP_POPULATE)
	if err != nil {
		return nil, fmt.Errorf("map the wave-out ring: %w", err)
	}
	r := &Ring{
		Rate: rate, Channels: channels, Capacity: syncengine.Samples(capacity),
		shared:  (*C.struct_ring)(unsafe.Pointer(&memory[0])),
		samples: unsafe.Slice((*float32)(unsafe.Pointer(&memory[C.sizeof_struct_ring])), capacity*channels),
		filled:  memory[len(memory)-capacity:],
	}
	runtime.AddCleanup(r, func(memory []byte) { _ = unix.Munmap(memory) }, memory)
	return r, nil
}

func size(capacity, channels int) int { return C.sizeof_struct_ring + capacity*(4*channels+1) }

func (r *Ring) load(field *C.int64_t) int64 {
	defer runtime.KeepAlive(r)
	return atomic.LoadInt64((*int64)(field))
}

func (r *Ring) store(field *C.int64_t, value int64) {
	atomic.StoreInt64((*int64)(field), value)
	runtime.KeepAlive(r)
}

// Taken returns how many frames the device has drained.
func (r *Ring) Taken() syncengine.Samples { return syncengine.Samples(r.load(&r.shared.taken)) }

// Period returns the most that the device has taken at once.
func (r *Ring) Period() syncengine.Samples { return syncengine.Samples(r.load(&r.shared.period)) }

// SetPeriod is for a device that calls Drain.
func (r *Ring) SetPeriod(frames int) { r.store(&r.shared.period, int64(frames)) }

// Underruns counts the times that the ring or the device ran dry.
func (r *Ring) Underruns() int64 { return r.load(&r.shared.underruns) }

// Thread returns the id of a sound card's callback thread, or 0 before its first call.
func (r *Ring) Thread() int { return int(r.load(&r.shared.thread)) }

// SetGain sets the gain that the device ramps to.
func (r *Ring) SetGain(gain float32) {
	atomic.StoreUint32((*uint32)(unsafe.Pointer(&r.shared.gain)), math.Float32bits(gain))
	runtime.KeepAlive(r)
}

// WriteAt makes samples the end of the ring's content. It drops what is taken
// already or lies more than Capacity ahead.
func (r *Ring) WriteAt(position syncengine.Samples, samples []float32) {
	taken := r.Taken()
	from := max(position, taken)
	to := min(position+syncengine.Samples(len(samples)/r.Channels), taken+r.Capacity)
	if from >= to {
		return
	}
	for frame := max(syncengine.Samples(r.load(&r.shared.written)), taken); frame < from; frame++ {
		r.filled[frame%r.Capacity] = 0
	}
	samples = samples[int(from-position)*r.Channels : int(to-position)*r.Channels]
	for slot := int(from % r.Capacity); len(samples) > 0; slot = 0 {
		n := copy(r.samples[slot*r.Channels:], samples)
		for i := range n / r.Channels {
			r.filled[slot+i] = 1
		}
		samples = samples[n:]
	}
	r.store(&r.shared.written, int64(to))
}

// Position says when a frame leaves the DAC.
type Position struct {
	Frame   syncengine.Samples
	At      syncengine.Time
	Slipped bool
}

// NextPosition pops the oldest observation.
func (r *Ring) NextPosition() (Position, bool) {
	n := r.load(&r.shared.positions_read)
	if n == r.load(&r.shared.positions_written) {
		return Position{}, false
	}
	p := r.shared.positions[n%C.RING_POSITIONS]
	r.store(&r.shared.positions_read, n+1)
	return Position{syncengine.Samples(p.frame), syncengine.Time(p.at), p.slipped != 0}, true
}

// Drain fills out with the next frames, the first of which is presented at the given time.
func (r *Ring) Drain(out []float32, at syncengine.Time) {
	C.ring_observe(r.shared, C.int64_t(at))
	C.ring_drain(r.shared, (*C.float)(&out[0]), C.int(len(out)/r.Channels))
	runtime.KeepAlive(r)
}

// Slip says that the device ran dry and has played silence since the last Drain.
func (r *Ring) Slip() {
	C.ring_slip(r.shared)
	runtime.KeepAlive(r)
}

// Pointer returns the C struct ring, which is valid while r is reachable.
func (r *Ring) Pointer() unsafe.Pointer { return unsafe.Pointer(r.shared) }

// Quantise rounds and clips samples to 16 bits.
func Quantise(out []int16, in []float32) {
	C.ring_quantise(unsafe.Pointer(&out[0]), (*C.float)(&in[0]), C.int(min(len(in), len(out))), 16)
}
