package config

// Outputs chooses the devices and what they get.
type Outputs struct {
	Audio    string  `toml:"audio" default:"auto" placeholder:"auto|none|NAME|wav:PATH" help:"Where the sound goes."`
	Video    string  `toml:"video" default:"auto" placeholder:"auto|none|kms[:CONNECTOR]|x11|y4m:PATH" help:"Where the picture goes."`
	Mode     string  `toml:"mode" default:"auto" placeholder:"auto|match|WxH[@HZ]" help:"The display's mode; match takes the refresh rate that suits the stream."`
	Volume   float64 `toml:"volume" default:"100" help:"Volume in per cent."`
	Mute     bool    `toml:"mute" help:"Start muted."`
	Channels string  `toml:"channels" placeholder:"LIST" help:"The source channel for each output, such as 3,4 or left,left; or 5.1 or 7.1 for surround. By default all are mixed to fit."`
	Tile     string  `toml:"tile" placeholder:"COLSxROWS:N" help:"Show tile N of a video wall, counted from 1 along the rows."`
	Bezel    string  `toml:"bezel" placeholder:"X%[,Y%]" help:"The gap between a wall's pictures, as a share of one screen's width and height."`
	Rotate   int     `toml:"rotate" placeholder:"0|90|180|270" help:"Turn the picture clockwise."`
}

// Timing sets the sync engine.
type Timing struct {
	Latency       Latency  `toml:"latency" default:"auto" placeholder:"auto|low|DURATION" help:"Time from the earliest arrivals to presentation; low finds the least that can be held."`
	AudioOffset   Duration `toml:"audio-offset" placeholder:"DURATION" help:"Delay the sound against the picture; negative delays the picture."`
	Master        string   `toml:"master" default:"audio" placeholder:"audio|video" help:"The medium that the other follows."`
	Waiting       string   `toml:"waiting" default:"play-on" placeholder:"play-on|block|substitute" help:"What one medium does while the other is late."`
	SyncThreshold Duration `toml:"sync-threshold" placeholder:"DURATION" help:"Lip-sync error that is left alone."`
	SyncGain      float64  `toml:"sync-gain" default:"1" help:"Share of the lip-sync error that each picture corrects."`
}
