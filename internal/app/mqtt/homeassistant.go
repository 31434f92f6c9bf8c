package mqtt

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"strings"

	"github.com/playoutd/playoutd/internal/base/identity"
)

type entity = map[string]any

// entities returns Home Assistant's discovery messages, by topic. A state there
// holds 255 characters at most.
func (c *Client) entities() map[string]entity {
	if c.discovery == "off" || c.discovery == "" {
		return nil
	}
	sum := sha256.Sum256([]byte(c.name)) // an ID takes only letters and digits
	node, messages := fmt.Sprintf("playoutd_%x", sum[:6]), map[string]entity{}
	add := func(component, name, template string, own entity) {
		object := strings.ToLower(strings.ReplaceAll(name, " ", "_"))
		e := entity{
			"name": name, "unique_id": node + "_" + object,
			"device":             entity{"identifiers": []string{node}, "name": c.name, "model": "playoutd", "sw_version": identity.Version()},
			"availability_topic": c.topic("online"), "payload_available": "true", "payload_not_available": "false",
		}
		if template != "" {
			e["state_topic"], e["value_template"] = c.topic("status"), "{{ "+template+" }}"
		}
		if !strings.HasSuffix(component, "sensor") {
			e["command_topic"] = c.topic("set")
		}
		maps.Copy(e, own)
		messages[fmt.Sprintf("%s/%s/%s/%s/config", c.discovery, component, node, object)] = e
	}
	add("sensor", "State", "value_json.state", nil)
	add("sensor", "Reason", "(value_json.reason | default('none', true))[:255]", nil)
	add("sensor", "On air", "(value_json.on_air | default('nothing', true))[:255]", nil)
	add("binary_sensor", "Problem", "'OFF' if value_json.healthy else 'ON'", entity{"device_class": "problem"})
	add("text", "Source", "value_json.source[:255]", entity{"command_template": `{"source": {{ value | tojson }} }`})
	add("number", "Volume", "value_json.audio.volume", entity{"command_template": `{"volume": {{ value }} }`, "min": 0, "max": 100, "unit_of_measurement": "%"})
	add("switch", "Mute", "'ON' if value_json.audio.muted else 'OFF'",
		entity{"payload_on": `{"mute": true}`, "payload_off": `{"mute": false}`, "state_on": "ON", "state_off": "OFF"})
	add("button", "Identify", "", entity{"payload_press": `{"identify": {}}`, "device_class": "identify"})
	return messages
}
