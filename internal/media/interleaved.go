package media

// MaxInterleavedBytes is the largest RTP packet over TCP, whose framing has a
// 16-bit length. Buffers of this size are realtime.Untouched, so that they cost
// a UDP stream nothing.
const MaxInterleavedBytes = 1<<16 - 1
