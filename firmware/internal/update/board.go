package update

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// New returns the updater of the image that this program runs on.
func New() *Updater {
	return &Updater{
		system: board{}, running: release{readLine("/etc/playoutd-version"), readLine("/etc/playoutd-build")},
		card: "/dev/playoutd/card", statusPath: "/run/playoutd-setup/update.json", console: os.Stdout,
	}
}

func readLine(path string) string {
	text, _ := os.ReadFile(path) // what is missing is empty
	return strings.TrimSpace(string(text))
}

// board is the real system.
type board struct{}

var (
	urlLogin = regexp.MustCompile(`://[^/\s]*@`)
	urlQuery = regexp.MustCompile(`(://[^?\s]*\?)\S*`)
)

func maskSecrets(text string) string {
	return urlQuery.ReplaceAllString(urlLogin.ReplaceAllString(text, "://xxxxx@"), "${1}xxxxx")
}

// run returns a program's output. Its error is the program's last complaint.
func run(program string, args ...string) ([]byte, error) {
	output, err := exec.Command(program, args...).Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		said := bytes.TrimSpace(exit.Stderr)
		if _, cause, found := bytes.Cut(append(output, said...), []byte("LastError: ")); found { // of rauc install
			said, _, _ = bytes.Cut(cause, []byte("\n"))
		}
		last := string(said[bytes.LastIndexByte(said, '\n')+1:])
		err = fmt.Errorf("%s: %s", filepath.Base(program), maskSecrets(cmp.Or(last, exit.String())))
	}
	return output, err
}

func (board) slot() (name string, onTrial bool) {
	output, _ := run("/usr/libexec/playoutd/slot") // it always answers
	name, state, _ := strings.Cut(strings.TrimSpace(string(output)), " ")
	return name, state == "trial"
}

func (board) inspect(bundle string) (offer release, err error) {
	output, err := run("rauc", "info", "--output-format=json", bundle)
	if err != nil {
		return offer, err
	}
	err = json.Unmarshal(output, &offer)
	return offer, err
}

// askRAUC starts RAUC's service first. D-Bus would too, but gives up after 25 s, which a busy board can outlast.
func askRAUC(args ...string) error {
	_, err := run("systemctl", "start", "rauc.service")
	if err == nil {
		_, err = run("rauc", args...)
	}
	return err
}

func (board) install(bundle string) error { return askRAUC("install", bundle) }

func (board) markGood() error { return askRAUC("status", "mark-good") }

// restart leaves time for an SSH session to end well.
func (board) restart() error {
	_, err := run("systemd-run", "--quiet", "--on-active=1", "--timer-property=AccuracySec=100ms", "systemctl", "reboot")
	return err
}

func (board) lock() (io.Closer, error) {
	file, err := os.Create("/run/playoutd-install.lock")
	if err == nil && unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB) != nil {
		return nil, errors.Join(errors.New("another update is running"), file.Close())
	}
	return file, err
}

// dateIsKnown goes by the kernel's error bound, which is 16 s until NTP or PTP
// sets the clock, or by timesyncd's mark, which outlasts an outage of its server.
func (board) dateIsKnown() bool {
	var clock unix.Timex
	_, err := unix.Adjtimex(&clock)
	return err == nil && (clock.Maxerror < 16e6 || clock.Status&unix.STA_UNSYNC == 0) ||
		unix.Access("/run/systemd/timesync/synchronized", unix.F_OK) == nil
}

func (board) observe() (o observation) {
	if conn, err := net.Dial("unix", "/run/playoutd/report.sock"); err == nil {
		_ = conn.SetDeadline(time.Now().Add(10 * time.Second))
		if json.NewDecoder(conn).Decode(&o) != nil {
			o = observation{}
		}
		_ = conn.Close()
	}
	addresses, _ := net.InterfaceAddrs() // a failure counts as none
	for _, address := range addresses {
		if a, ok := address.(*net.IPNet); ok {
			o.hasRoutedAddress = o.hasRoutedAddress || a.IP.IsGlobalUnicast()
			o.hasAddress = o.hasAddress || a.IP.IsGlobalUnicast() || a.IP.To4() != nil && !a.IP.IsLoopback()
		}
	}
	connectors, _ := filepath.Glob("/sys/class/drm/card*-*/status")
	o.displayOff = len(connectors) > 0
	for _, path := range connectors {
		o.displayOff = o.displayOff && readLine(path) != "connected"
	}
	return o
}
