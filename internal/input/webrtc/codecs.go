package webrtc

import (
	"errors"
	"fmt"
	"net/netip"

	pion "github.com/pion/webrtc/v4"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/demux"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
)

const codecAdvice = "send H.264, H.265 or VP8, and Opus, G.722 or G.711"

// registerCodecs lists what WebRTC can carry and the player can decode.
func registerCodecs(engine *pion.MediaEngine) (err error) {
	add := func(kind pion.RTPCodecType, payloadType int, codec pion.RTPCodecCapability) {
		err = errors.Join(err, engine.RegisterCodec(pion.RTPCodecParameters{RTPCodecCapability: codec, PayloadType: pion.PayloadType(payloadType)}, kind))
	}
	nack, pli := pion.RTCPFeedback{Type: "nack"}, pion.RTCPFeedback{Type: "nack", Parameter: "pli"}
	const h264 = "level-asymmetry-allowed=1;packetization-mode=1;profile-level-id="
	for i, video := range [][2]string{
		{pion.MimeTypeH264, h264 + "42e01f"}, {pion.MimeTypeH264, h264 + "42001f"}, {pion.MimeTypeH264, h264 + "4d001f"},
		{pion.MimeTypeH264, h264 + "64001f"}, {pion.MimeTypeH265}, {pion.MimeTypeVP8},
	} {
		own := 96 + 2*i
		add(pion.RTPCodecTypeVideo, own, pion.RTPCodecCapability{MimeType: video[0], ClockRate: 90000, SDPFmtpLine: video[1], RTCPFeedback: []pion.RTCPFeedback{nack, pli}})
		add(pion.RTPCodecTypeVideo, own+1, pion.RTPCodecCapability{MimeType: pion.MimeTypeRTX, ClockRate: 90000, SDPFmtpLine: fmt.Sprint("apt=", own)})
	}
	add(pion.RTPCodecTypeAudio, 111, pion.RTPCodecCapability{
		MimeType: pion.MimeTypeOpus, ClockRate: 48000, Channels: 2, SDPFmtpLine: "minptime=10;useinbandfec=1", RTCPFeedback: []pion.RTCPFeedback{nack},
	})
	add(pion.RTPCodecTypeAudio, 9, pion.RTPCodecCapability{MimeType: pion.MimeTypeG722, ClockRate: 8000})
	add(pion.RTPCodecTypeAudio, 0, pion.RTPCodecCapability{MimeType: pion.MimeTypePCMU, ClockRate: 8000})
	add(pion.RTPCodecTypeAudio, 8, pion.RTPCodecCapability{MimeType: pion.MimeTypePCMA, ClockRate: 8000})
	return err
}

// linesOf returns the tracks that an answer agrees on, all bundled on one port.
// A line that it refuses is listed as skipped if the answer is ours.
func linesOf(answer string, ours bool) (lines []demux.Line, err error) {
	session, err := sdp.Parse(answer)
	if err != nil {
		return nil, err
	}
	playable := false
	for _, m := range session.Media {
		first := m.Formats[0]
		_, inactive := first.Attributes["inactive"]
		_, bundleOnly := first.Attributes["bundle-only"]
		refused := first.RTP.Port() == 0 && !bundleOnly
		if inactive && !refused || refused && !ours || first.Kind == media.Other {
			continue
		}
		if refused {
			m.Formats = []*media.Track{{Kind: first.Kind, Skipped: "its codec is not supported; " + codecAdvice}}
		}
		for _, track := range m.Formats { // the attributes hold ICE's password
			track.Attributes, track.RTP, track.RTCP = nil, netip.AddrPort{}, netip.AddrPort{}
		}
		playable = playable || m.Formats[0].Skipped == ""
		lines = append(lines, demux.Line{Formats: m.Formats})
	}
	if !playable {
		return nil, errors.New("no track can be played; " + codecAdvice)
	}
	return lines, nil
}
