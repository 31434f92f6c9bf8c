package config

// Status sets up how a player is watched and controlled: its name, its page and API, and MQTT.
type Status struct {
	Name string `toml:"name" placeholder:"TEXT" help:"What this player is called; by default, the host's name."`

	HTTP      string `name:"http" toml:"http" placeholder:"ADDR" help:"Serve the status page and API here, such as 127.0.0.1:8080."`
	HTTPToken string `name:"http-token" toml:"http-token" env:"PLAYOUTD_HTTP_TOKEN" placeholder:"SECRET" help:"What callers must present; needed to listen beyond loopback. At least 16 characters."`
}
