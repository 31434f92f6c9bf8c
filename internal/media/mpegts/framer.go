package mpegts

// framer finds the packets in datagrams. Most hold whole packets, but ffmpeg by
// default cuts plain UDP anywhere, and some senders keep the 4 bytes that M2TS
// puts before each packet or the 16 that DVB puts after.
type framer struct {
	data    []byte // the rest of the datagram
	gap     int    // bytes between its packets
	aligned bool   // data begins where a packet should

	partial [PacketBytes]byte
	held    int

	slips uint64 // the times that a packet was not where it should be
}

// Recognise reports whether a datagram looks like part of a transport stream.
// One with whole packets after a header, such as that of RTP, does not.
func Recognise(datagram []byte) bool {
	if _, _, ok := layout(datagram); ok {
		return true
	}
	at := findSync(datagram)
	return at < PacketBytes && len(datagram)-at > 3*PacketBytes && (len(datagram)-at)%PacketBytes != 0
}

// layout recognises a datagram of whole packets.
func layout(datagram []byte) (first, gap int, ok bool) {
	for _, l := range [...]struct{ first, gap int }{{0, 0}, {0, 16}, {4, 4}} {
		stride := PacketBytes + l.gap
		if len(datagram) > 0 && len(datagram)%stride == 0 && syncsEvery(stride, datagram[l.first:], len(datagram)) {
			return l.first, l.gap, true
		}
	}
	return 0, 0, false
}

// syncsEvery checks for sync bytes at each stride, at most limit times.
func syncsEvery(stride int, data []byte, limit int) bool {
	for at := 0; at < len(data) && limit > 0; at, limit = at+stride, limit-1 {
		if data[at] != syncByte {
			return false
		}
	}
	return true
}

// findSync returns where packets seem to begin, or len(data).
func findSync(data []byte) (at int) {
	for at < len(data) && !syncsEvery(PacketBytes, data[at:], 4) {
		at++
	}
	return at
}

func (f *framer) reset() { f.held, f.aligned = 0, false }

func (f *framer) load(datagram []byte) {
	f.data, f.gap = datagram, 0
	if f.held > 0 {
		if syncsEvery(PacketBytes, datagram[min(PacketBytes-f.held, len(datagram)):], 2) {
			return
		}
		f.reset() // a datagram went missing
	}
	if first, gap, ok := layout(datagram); ok {
		f.data, f.gap, f.aligned = datagram[first:], gap, true
	}
}

// next returns the next packet, or nil when the datagram is used up.
func (f *framer) next() []byte {
	if f.held == 0 && len(f.data) > 0 && (!f.aligned || f.data[0] != syncByte) {
		at := findSync(f.data)
		if f.aligned || at == len(f.data) {
			f.slips++
		}
		f.data, f.aligned = f.data[at:], at < len(f.data)
	}
	if f.held == 0 && len(f.data) >= PacketBytes {
		whole := f.data[:PacketBytes]
		f.data = f.data[min(PacketBytes+f.gap, len(f.data)):]
		return whole
	}
	n := copy(f.partial[f.held:], f.data)
	if f.data, f.held = f.data[n:], f.held+n; f.held < PacketBytes {
		return nil
	}
	f.held = 0
	return f.partial[:]
}
