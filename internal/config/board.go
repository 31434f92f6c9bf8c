package config

// Board holds the settings of the hardware around the outputs.
type Board struct {
	Profile string `name:"board" toml:"board" default:"auto" placeholder:"auto|NAME" help:"The board's profile; auto reads the device tree."`
	Decoder string `toml:"decoder" default:"auto" placeholder:"auto|software|NAME" help:"The video decoder to try first; auto takes the board's."`

	LEDPin       string `name:"led-pin" toml:"led-pin" placeholder:"auto|PIN" help:"The GPIO line of the status LED; auto takes the board's. Off by default, like the other lines."`
	MutePin      string `toml:"mute-pin" placeholder:"auto|PIN" help:"The GPIO line of a mute button to ground."`
	AmplifierPin string `toml:"amplifier-pin" placeholder:"auto|PIN" help:"The GPIO line that is high while there is sound to amplify."`
	SyncPin      string `toml:"sync-pin" placeholder:"auto|PIN" help:"The GPIO line that rises at each whole second of presented media."`

	Watchdog string `toml:"watchdog" placeholder:"DEVICE" help:"A hardware watchdog to feed, such as /dev/watchdog. Not needed under systemd."`
}
