package packet

// Profiles of the header extensions in the ONVIF Streaming Specification.
const (
	// JPEGStart and JPEGContinued hold JPEG marker segments.
	JPEGStart     = 0xFFD8
	JPEGContinued = 0xFFFF
	// onvifReplay has three words of its own, which a JPEG extension may follow.
	onvifReplay      = 0xABAC
	onvifReplayBytes = 12
)

// KeepJPEGExtension makes ONVIF's JPEG header extension, if the packet just
// parsed has one, the start of the payload, with its profile and length. No
// JPEG payload starts like that: its fragment offset would be over 14 MB.
func (p *RTP) KeepJPEGExtension(datagram []byte) {
	const headerBytes = 4
	profile, size := p.Profile, headerBytes+len(p.Extensions)
	if profile == onvifReplay && len(p.Extensions) >= onvifReplayBytes+headerBytes {
		profile, size = be.Uint16(p.Extensions[onvifReplayBytes:]), len(p.Extensions)-onvifReplayBytes
	}
	if profile == JPEGStart || profile == JPEGContinued {
		at := RTPHeaderBytes + 4*int(datagram[0]&0x0F) + headerBytes + len(p.Extensions)
		p.Payload = datagram[at-size : at+len(p.Payload)]
	}
}
