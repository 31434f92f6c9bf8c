package ffmpeg

// #include "demux.h"
import "C"

import (
	"errors"
	"hash/crc32"
	"io"
	"math"
	"slices"
	"syscall"
	"time"
	"unsafe"
)

// NoTime stands for a time that the file does not give.
const NoTime = time.Duration(math.MinInt64)

// FilePacket is one picture or stretch of sound: H.264 and H.265 in Annex B,
// and PCM big-endian. Its data is lent until the next call.
type FilePacket struct {
	Data               []byte
	PTS, DTS, Duration time.Duration
	Key                bool
}

// Demuxer reads one stream of a media file. With a demuxer for each, no stream
// has to be buffered however the file interleaves them.
type Demuxer struct {
	c     *C.demuxer
	path  string
	index int
	first packetMark
	held  bool // the current packet is yet to be returned
}

// packetMark recognises a packet.
type packetMark struct {
	pts, dts C.int64_t
	sum      uint32
}

// OpenDemuxer opens a stream by its index in FileTracks. It returns io.EOF if that is empty.
func OpenDemuxer(path string, index int) (*Demuxer, error) {
	d := &Demuxer{path: path, index: index}
	if err := d.openStream(); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

func (d *Demuxer) open(path string) error {
	if err := load(libavcodec, libavformat); err != nil {
		return err
	}
	url := C.CString("file:" + path)
	defer C.free(unsafe.Pointer(url))
	d.c = (*C.demuxer)(C.calloc(1, C.sizeof_demuxer))
	return demuxError(C.demuxer_open(d.c, url))
}

func (d *Demuxer) openStream() error {
	if err := d.open(d.path); err != nil {
		return err
	}
	if d.index >= int(d.c.file.nb_streams) {
		return errors.New("the file has changed")
	}
	if err := demuxError(C.demuxer_select(d.c, C.int(d.index), -1)); err != nil {
		return err
	}
	if err := demuxError(C.demuxer_read(d.c)); err != nil {
		return err
	}
	d.first, d.held = d.mark(), true
	return nil
}

func demuxError(code C.int) error {
	switch {
	case code >= 0:
		return nil
	case code == C.LIBAV_EOF:
		return io.EOF
	case code > -4096: // an errno, which callers may want to tell apart
		return syscall.Errno(-code)
	}
	return avError(code)
}

func (d *Demuxer) data() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(d.c.packet.data)), d.c.packet.size)
}

func (d *Demuxer) mark() packetMark {
	return packetMark{d.c.packet.pts, d.c.packet.dts, crc32.ChecksumIEEE(d.data())}
}

// Config returns the decoder's set-up, in the same form as the packets.
func (d *Demuxer) Config() []byte {
	format := d.c.stream.codecpar
	if d.c.filter != nil {
		format = d.c.filter.par_out
	}
	return C.GoBytes(unsafe.Pointer(format.extradata), format.extradata_size)
}

// Read fills in the next packet, or returns io.EOF.
func (d *Demuxer) Read(packet *FilePacket) error {
	if !d.held {
		if err := demuxError(C.demuxer_read(d.c)); err != nil {
			return err
		}
	}
	d.held = false
	p := d.c.packet
	*packet = FilePacket{d.data(), d.duration(p.pts), d.duration(p.dts), d.duration(p.duration), p.flags&C.AV_PKT_FLAG_KEY != 0}
	if size := littleEndian[d.c.stream.codecpar.codec_id]; size > 0 {
		for sample := range slices.Chunk(packet.Data, size) {
			slices.Reverse(sample)
		}
	}
	return nil
}

func (d *Demuxer) duration(ticks C.int64_t) time.Duration {
	return durationOf(ticks, d.c.stream.time_base)
}

func durationOf(ticks C.int64_t, base C.AVRational) time.Duration {
	if ticks == math.MinInt64 || base.den == 0 {
		return NoTime
	}
	return time.Duration(math.Round(float64(ticks) * float64(base.num) / float64(base.den) * float64(time.Second)))
}

// Rewind goes back to the first packet. Where seeking misses that, it opens the file again.
func (d *Demuxer) Rewind() error {
	if C.demuxer_seek(d.c, max(d.first.dts, min(d.first.pts, 0))) >= 0 && C.demuxer_read(d.c) >= 0 {
		if at := d.mark(); at.pts == d.first.pts && at.sum == d.first.sum {
			d.held = true
			return nil
		}
	}
	d.Close()
	return d.openStream()
}

// Close releases the file.
func (d *Demuxer) Close() {
	if d.c != nil {
		C.demuxer_close(d.c)
		C.free(unsafe.Pointer(d.c))
		d.c = nil
	}
}
