package device

import (
	"io/fs"
	"path"
	"strconv"
	"strings"
)

// Sensors is what a board says about heat and power. What it does not report is zero.
type Sensors struct {
	Celsius      float64 // of the hottest zone
	UnderVoltage bool    // now or, where the firmware remembers, since the start
	Throttled    bool    // likewise
}

// ReadSensors reads the machine whose file system is root, usually os.DirFS("/").
func ReadSensors(root fs.FS) (s Sensors) {
	for _, millidegrees := range readNumbers(root, "sys/class/thermal/thermal_zone*/temp", 10) {
		s.Celsius = max(s.Celsius, float64(millidegrees)/1000)
	}
	// Raspberry Pi OS gives the firmware's flags: the low half for now, the high half for the past.
	for _, flags := range readNumbers(root, "sys/devices/platform/*/*firmware/get_throttled", 16) {
		flags |= flags >> 16
		s.UnderVoltage, s.Throttled = flags&1 != 0, flags&0xe != 0
	}
	names, _ := fs.Glob(root, "sys/class/hwmon/*/name")
	for _, name := range names {
		if text, _ := fs.ReadFile(root, name); string(text) == "rpi_volt\n" {
			for _, alarm := range readNumbers(root, path.Dir(name)+"/in0_lcrit_alarm", 10) {
				s.UnderVoltage = s.UnderVoltage || alarm != 0
			}
		}
	}
	return s
}

// readNumbers returns the number in each readable file that matches a pattern.
func readNumbers(root fs.FS, pattern string, base int) (numbers []int64) {
	names, _ := fs.Glob(root, pattern)
	for _, name := range names {
		text, _ := fs.ReadFile(root, name)
		if n, err := strconv.ParseInt(strings.TrimSpace(string(text)), base, 64); err == nil {
			numbers = append(numbers, n)
		}
	}
	return numbers
}
