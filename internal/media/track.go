// Package media is the vocabulary that sources, receivers, depacketizers,
// decoders and the player share.
package media

import (
	"net/netip"

	"github.com/playoutd/playoutd/syncengine"
)

// Limits on what a stream may ask of the player. What passes them is refused.
const (
	MaxSDPBytes    = 64 << 10
	MaxTracks      = 16
	MaxPacketBytes = 9216 // a jumbo frame
	MaxFrameBytes  = 4 << 20
	MaxPictureSide = 4096
	MaxPixels      = 4096 * 2304
	MaxChannels    = 16
	MinSampleRate  = 8000
	MaxSampleRate  = 192000
)

// Kind says what a track carries.
type Kind string

// The kinds of track.
const (
	Audio     Kind = "audio"
	Video     Kind = "video"
	Multiplex Kind = "multiplex" // MPEG-TS, whose own tracks show as it is read
	Other     Kind = "other"
)

// Codec names what the decoder gets, whatever payload format carried it.
type Codec string

// The codecs that RTP carries; a file's others go by FFmpeg's names. Linear PCM
// is big-endian, and L8 is unsigned.
const (
	H264      Codec = "h264"
	H265      Codec = "h265"
	MPEGVideo Codec = "mpeg2video" // MPEG-1 too
	MPEG4     Codec = "mpeg4"
	H263      Codec = "h263"
	H261      Codec = "h261"
	MJPEG     Codec = "mjpeg"
	VP8       Codec = "vp8"
	AAC       Codec = "aac"      // raw frames with Track.Config, or ADTS without it
	AACLATM   Codec = "aac-latm" // LOAS frames, as in MPEG-TS
	MPEGAudio Codec = "mpegaudio"
	AC3       Codec = "ac3"
	EAC3      Codec = "eac3"
	Opus      Codec = "opus"
	PCMA      Codec = "pcma"
	PCMU      Codec = "pcmu"
	G722      Codec = "g722"
	G726      Codec = "g726"   // the first sample in a byte's high bits, as in AAL2
	G726LE    Codec = "g726le" // in its low bits, as in RFC 3551
	S302M     Codec = "s302m"  // SMPTE 302M: a PES payload with its AES3 header
	AMRNB     Codec = "amr-nb" // storage format: a header byte before each frame
	AMRWB     Codec = "amr-wb"
	L8        Codec = "l8"
	L16       Codec = "l16"
	L24       Codec = "l24"
	MPEGTS    Codec = "mpegts"
)

// Track describes one stream of a source. It never changes once handed on: a
// change of format makes a new Track.
type Track struct {
	Kind  Kind
	Codec Codec
	// Skipped says why the track cannot play, and is empty if it can.
	Skipped string

	Encoding    string            // the payload format's name, in upper case
	Params      map[string]string // fmtp, with lower-case keys
	PayloadType uint8
	ClockRate   int // timestamp ticks a second

	SampleRate, Channels int // as declared, or zero; the decoder has the last word
	// Config is the decoder's out-of-band set-up: Annex B parameter sets, an
	// MPEG-4 VOL header or an AudioSpecificConfig.
	Config []byte
	// BitsPerSample is G.726's, from 2 to 5.
	BitsPerSample int

	// Decoded says that the units hold interleaved float32 samples, in the machine's
	// byte order, at SampleRate and Channels. Codec names what they were decoded from.
	Decoded bool
	// Orientation says how pictures are to be turned, as in EXIF: 1 to 8, or zero for as they are.
	Orientation int
	// Container is what else a demuxer knows of the codec. Only package ffmpeg looks inside.
	Container any

	RTP, RTCP netip.AddrPort // where it arrives; equal when RTCP is muxed
	Sources   []netip.Addr   // source-specific multicast
	Crypto    *Crypto        // nil unless the SDP gives an SRTP key

	NACK, PLI      bool  // feedback that the sender offers to answer
	FIR            bool  // with PLI: keyframes are asked for by FIR, as the sender offers only that
	RTXPayloadType uint8 // RFC 4588; zero if none
	// Extensions maps the URI of each RTP header extension to its id.
	Extensions map[string]uint8
	// Attributes holds the other SDP attributes, the session's included, by
	// lower-case name: ts-refclk and mediaclk, for example.
	Attributes map[string]string
}

// Packet is an RTP packet in sequence order. Its payload is only lent: the
// holder copies what it keeps.
type Packet struct {
	Payload   []byte
	SSRC      uint32
	Timestamp uint32
	Sequence  uint16
	Marker    bool
	Arrived   syncengine.Time

	// SendOffset is the RFC 5450 transmission offset in ticks: the packet left
	// when the sender's clock read Timestamp+SendOffset.
	SendOffset    int32
	HasSendOffset bool

	// Lost counts the packets given up just before this one.
	Lost int
	// LostDisposable says that no other frame refers to what was given up.
	LostDisposable bool
	// Repaired marks a resent packet, whose arrival says nothing of the path.
	Repaired bool
	// Restart marks the first packet of a new SSRC or sequence. Its timestamps
	// may or may not continue the old ones.
	Restart bool
}

// AccessUnit is what a decoder takes at once: one picture (Annex B for H.264 and
// H.265), or a stretch of sound. Its data is only lent.
type AccessUnit struct {
	Track     *Track
	Data      []byte
	Timestamp uint32 // presentation time, in the ticks of Track.ClockRate

	Key        bool // decoding can start here
	Disposable bool // no other picture refers to it
	Damaged    bool // part of it is missing
	AfterLoss  bool // whole units may be missing before it
	// Missing, if not zero, asks the decoder for so many sample frames that were lost just before Data.
	Missing int
}

// UnitSink takes a depacketizer's output.
type UnitSink interface {
	Unit(*AccessUnit)
	// Clock gives the sender's clock as the current packet left, in the ticks
	// of the units' timestamps. Only MPEG-TS has it: the PCR.
	Clock(timestamp uint32)
}
