package config

// Input says how the source is read.
type Input struct {
	SDP    string `name:"sdp" toml:"sdp" placeholder:"FILE" help:"Describes the tracks of a capture."`
	Record string `toml:"record" placeholder:"FILE" help:"Write what arrives to a capture that play can replay."`
	Loop   bool   `toml:"loop" help:"Play a media file again and again."`
	// Fallback is played by the player itself, not by the source.
	Fallback string `toml:"fallback" placeholder:"FILE" help:"A media file to play while the source is away."`
}
