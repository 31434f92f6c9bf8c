package config

// Playout says what plays when, beyond one source.
type Playout struct {
	Playlist  []string `toml:"playlist" sep:"none" placeholder:"SOURCE" help:"Sources, folders or M3U files to play after the source; repeatable. End one with \" for 30s\" to give a still or a live stream its time."`
	Shuffle   bool     `toml:"shuffle" help:"Play the list in another order each time round."`
	StillTime Duration `toml:"still-time" default:"10s" placeholder:"DURATION" help:"How long a list shows a still."`
	LiveTime  Duration `toml:"live-time" default:"1m" placeholder:"DURATION" help:"How long a list plays a live stream."`
	Media     string   `toml:"media" placeholder:"FOLDER" help:"Where the page's uploads go. Without it, there are none."`

	Grid      string   `toml:"grid" placeholder:"COLSxROWS" help:"Show the sources side by side, up to 4x4."`
	Label     []string `toml:"label" sep:"none" placeholder:"TEXT" help:"Each tile's label, in the order of the sources; repeatable."`
	GridSound int      `toml:"grid-sound" default:"1" placeholder:"NUMBER" help:"The source whose sound is heard, counted from 1."`
	GridTurn  Duration `toml:"grid-turn" default:"15s" placeholder:"DURATION" help:"How long each screenful stays, where there are more sources than tiles."`
	GridPin   string   `toml:"grid-pin" placeholder:"PIN" help:"The GPIO line of a button to ground that brings each tile in turn to full screen."`

	Announce   []string    `toml:"announce" sep:"none" placeholder:"SOURCE" help:"A live source that is heard over the ducked programme whenever it has packets; repeatable."`
	TakeOver   []string    `toml:"take-over" sep:"none" placeholder:"SOURCE" help:"A live source that replaces the programme whenever it has packets; repeatable."`
	Interrupts []Interrupt `kong:"-" toml:"interrupt" help:"Sources that take over on packets, a request or a button."`
}

// Interrupt is a source that takes over from the programme.
type Interrupt struct {
	Name      string   `toml:"name" example:"\"doorbell\"" help:"What the API calls it."`
	Source    string   `toml:"source" required:"" example:"\"rtsp://door.local/stream\"" help:"Any source."`
	Priority  int      `toml:"priority" help:"The highest wins."`
	OnPackets bool     `toml:"on-packets" help:"Take over whenever it has packets, and not only on request."`
	Pin       string   `toml:"pin" help:"The GPIO line of a button to ground that requests it."`
	For       Duration `toml:"for" example:"\"30s\"" help:"How long a request lasts; by default until it ends or is cancelled."`
	Duck      float64  `toml:"duck" help:"Lower the programme's sound by so many dB; 0 silences it."`
}

// Schedule says what plays at which times.
type Schedule struct {
	Hours      []string        `toml:"hours" sep:"none" placeholder:"\"DAYS FROM-TO\"" help:"Play only in these hours, such as \"mon-fri 08:00-18:00\", and blank the screen outside them; repeatable."`
	TimeZone   string          `toml:"time-zone" aliases:"timezone" placeholder:"NAME" help:"The zone of the hours and the schedule, such as Europe/Berlin. By default the system's."`
	TrustClock bool            `toml:"trust-clock" help:"Follow the schedule even if neither the network nor a battery clock has set the date."`
	CEC        string          `name:"cec" toml:"cec" placeholder:"auto|DEVICE" help:"Turn the TV on and off with the schedule, and switch it to this input, by HDMI-CEC."`
	Entries    []ScheduleEntry `kong:"-" toml:"schedule" help:"What plays at certain times in place of the source."`
}

// ScheduleEntry is one line of a schedule. Days, hours or dates that are left out mean all.
type ScheduleEntry struct {
	Name     string   `toml:"name" json:"name" example:"\"lunch\"" help:"What the status calls it."`
	Days     string   `toml:"days" json:"days" example:"\"mon-fri\"" help:"By default every day."`
	Hours    string   `toml:"hours" json:"hours" example:"\"11:30-14:00\"" help:"They may pass midnight. By default all day."`
	Dates    string   `toml:"dates" json:"dates" help:"Such as 2027-03-01 to 2027-03-14, or 12-24 to 01-06 for every year."`
	Priority int      `toml:"priority" json:"priority" help:"The highest wins, and of equals the first."`
	Play     []string `toml:"play" json:"play" example:"[\"menus\"]" help:"Sources, folders or M3U files, which loop."`
	Off      bool     `toml:"off" json:"off" help:"Blank the screen, in place of play."`
}

// Programme returns the source and the playlist as one list.
func Programme(source string, playlist []string) []string {
	if source == "" {
		return playlist
	}
	return append([]string{source}, playlist...)
}
