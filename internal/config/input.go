package config

// Input says how the source is read.
type Input struct {
	SDP    string `name:"sdp" toml:"sdp" placeholder:"FILE" help:"Describes the tracks of a capture, or of an rtp:// or udp:// address."`
	Record string `toml:"record" placeholder:"FILE" help:"Write what arrives to a capture that play can replay."`
	Loop   bool   `toml:"loop" help:"Play a media file again and again."`
	// Fallback is played by the player itself, not by the source.
	Fallback     []string `toml:"fallback" sep:"none" placeholder:"SOURCE" help:"Any source to play while this one is away; repeatable, in order of preference."`
	ColdFallback bool     `toml:"cold-fallback" help:"Open a live fallback only when it is needed. That spares a small board a second decoder, but a switch takes seconds."`

	Interface  string `toml:"interface" placeholder:"NAME|ADDRESS" help:"Join multicast groups on this network interface. By default the routing table chooses."`
	SecondPath string `toml:"second-path" placeholder:"rtp://ADDRESS" help:"Where a second copy of an rtp:// source arrives (SMPTE 2022-7). The two are merged packet by packet."`
	Programme  int    `toml:"programme" aliases:"program" placeholder:"NUMBER" help:"The MPEG-TS programme to play. By default the first."`
	AudioTrack string `toml:"audio-track" placeholder:"NUMBER|LANGUAGE" help:"The sound track to play: its place among them, from 1, or a language code."`

	RTSPTransport string `name:"rtsp-transport" toml:"rtsp-transport" default:"auto" placeholder:"auto|udp|tcp|multicast" help:"How RTSP carries the media; auto tries UDP, then TCP."`
	TLSTrust      string `name:"tls-trust" toml:"tls-trust" placeholder:"FILE|FINGERPRINT" help:"Trust a TLS server by a PEM certificate or its SHA-256 fingerprint. By default the system's authorities decide."`

	WHIPToken string `name:"whip-token" toml:"whip-token" env:"PLAYOUTD_WHIP_TOKEN" placeholder:"SECRET" help:"The bearer token that a whip:// publisher must present, unless the address has a ?token= of its own."`
	STUN      string `name:"stun" toml:"stun" placeholder:"HOST:PORT" help:"A STUN server, for WHIP or WHEP across NAT. By default none is asked."`
}
