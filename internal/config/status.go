package config

// Status sets up how a player is watched and controlled: its name, its page and API, and MQTT.
type Status struct {
	Name string `toml:"name" placeholder:"TEXT" help:"What this player is called; by default, the host's name."`

	HTTP      string `name:"http" toml:"http" placeholder:"ADDR" help:"Serve the status page and API here, such as 127.0.0.1:8080."`
	HTTPToken string `name:"http-token" toml:"http-token" env:"PLAYOUTD_HTTP_TOKEN" placeholder:"SECRET" help:"What callers must present; needed to listen beyond loopback. At least 16 characters."`
	HTTPS     bool   `name:"https" toml:"https" help:"Serve the page by HTTPS, with a certificate that the player makes and keeps."`
	HTTPSCert string `name:"https-cert" toml:"https-cert" placeholder:"FILE" help:"Serve the page by HTTPS, with this PEM certificate chain."`
	HTTPSKey  string `name:"https-key" toml:"https-key" placeholder:"FILE" help:"The certificate's private key, unless it is in the same file."`
	Unlisted  bool   `toml:"unlisted" help:"Do not announce the page by mDNS."`

	MQTT          string `name:"mqtt" toml:"mqtt" placeholder:"URL" help:"Report to a broker and take its commands: mqtt://[USER@]HOST[:PORT], or mqtts:// for TLS."`
	MQTTPassword  string `name:"mqtt-password" toml:"mqtt-password" env:"PLAYOUTD_MQTT_PASSWORD" placeholder:"SECRET" help:"The password of the broker's user."`
	MQTTTrust     string `name:"mqtt-trust" toml:"mqtt-trust" placeholder:"FILE|FINGERPRINT" help:"Trust an mqtts:// broker by a PEM certificate or its SHA-256 fingerprint."`
	MQTTDiscovery string `name:"mqtt-discovery" toml:"mqtt-discovery" default:"homeassistant" placeholder:"PREFIX|off" help:"Where Home Assistant looks for devices."`
}
