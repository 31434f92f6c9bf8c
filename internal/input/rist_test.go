package input

import (
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/config"
)

func TestRISTAddressesThatCannotWork(t *testing.T) {
	for name, cause := range map[string]string{
		"rist://@:5005": "even port",
		"rist://@:5004?secret=hunter2&aes-type=64": "aes-type=128",
		"rist://@:99999": "not a port",
	} {
		_, err := Open(name, config.Input{}, nil)
		if err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", name, err)
		}
	}
}
