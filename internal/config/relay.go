package config

// Relay gives the player a place in a relay tree.
type Relay struct {
	Alternative []string `toml:"alternative" sep:"none" placeholder:"SOURCE" help:"Another source of the same stream, to move to when this one falls silent; repeatable."`

	RelayListen    string   `toml:"relay-listen" placeholder:"ADDR" help:"Relay the source to children that subscribe on this address, such as :5100."`
	RelayTo        []string `toml:"relay-to" placeholder:"HOST:PORT" help:"Relay the source to a unicast or multicast address; repeatable."`
	RelaySDP       []string `name:"relay-sdp" toml:"relay-sdp" sep:"none" placeholder:"FILE" help:"Write the description of what --relay-to gets."`
	RelayInterface string   `toml:"relay-interface" placeholder:"NAME|ADDRESS" help:"Relay multicast on this network interface."`
	RelayThin      bool     `toml:"relay-thin" help:"Leave out pictures for a child whose link is too slow."`
}
