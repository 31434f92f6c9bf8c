package config

import "github.com/playoutd/playoutd/internal/rtp/srtp"

// Group keeps the player in step with others.
type Group struct {
	GroupName    string   `name:"group" toml:"group" placeholder:"NAME" help:"Play in step with the others that have this name."`
	GroupListen  string   `toml:"group-listen" placeholder:"HOST:PORT" help:"Talk to the group on this address, and do not use mDNS."`
	GroupPeer    []string `toml:"group-peer" placeholder:"HOST:PORT" help:"Find the group through this member, and do not use mDNS; repeatable."`
	GroupKey     srtp.Key `toml:"group-key" env:"PLAYOUTD_GROUP_KEY" placeholder:"SECRET|@FILE" help:"Authenticate the group's messages. Every member needs the same key, of 16 characters or more."`
	GroupLabel   string   `toml:"group-label" placeholder:"TEXT" help:"What the group calls this player; by default, its --name."`
	GroupMaxWait Duration `toml:"group-max-wait" default:"500ms" placeholder:"DURATION" help:"The most latency that the group adds for a slow member."`
	Clock        string   `toml:"clock" default:"measured" placeholder:"measured|ptp:DEVICE" help:"Take the time from a clock that linuxptp keeps, such as ptp:/dev/ptp0, and play AES67 streams by it."`
}
