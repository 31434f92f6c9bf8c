// Package testkit runs playoutd and its peers as real processes, and reads what
// they leave behind. Only tests import it.
package testkit

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/media/stats"
)

// Patience is how long a test waits for what takes moments on an idle machine.
const Patience = 60 * time.Second

// Playoutd returns the program under test: $PLAYOUTD, which `make test` sets,
// or else a fresh build.
func Playoutd(t testing.TB) string {
	t.Helper()
	if path := os.Getenv("PLAYOUTD"); path != "" {
		return path
	}
	path := filepath.Join(t.TempDir(), "playoutd")
	Run(t, "go", "build", "-o", path, "github.com/playoutd/playoutd/cmd/playoutd")
	return path
}

// Process is a running program that ends with its test at the latest.
type Process struct {
	t      testing.TB
	cmd    *exec.Cmd
	output string
	done   chan struct{}
}

// Start runs a program in the background. A failed test logs its output.
func Start(t testing.TB, name string, args ...string) *Process {
	t.Helper()
	output, err := os.Create(filepath.Join(t.TempDir(), "output"))
	Must(t, err)
	defer output.Close()
	p := &Process{t: t, cmd: exec.Command(name, args...), output: output.Name(), done: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr = output, output
	Must(t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // Wait reports the exit code
		close(p.done)
	}()
	t.Cleanup(func() {
		p.Kill()
		if t.Failed() {
			t.Logf("%s:\n%s", p.cmd, p.Output())
		}
	})
	return p
}

// Run runs a program to its end, fails the test if it fails, and returns its output.
func Run(t testing.TB, name string, args ...string) string {
	t.Helper()
	output, err := exec.CommandContext(t.Context(), name, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", name, args, err, output)
	}
	return string(output)
}

// PID returns the process id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Output returns all that the program has printed so far.
func (p *Process) Output() string {
	text, _ := os.ReadFile(p.output) // created by Start
	return string(text)
}

// Wait returns the exit code once the program ends by itself.
func (p *Process) Wait() int {
	p.t.Helper()
	select {
	case <-p.done:
	case <-time.After(Patience):
		p.t.Fatalf("%s did not end", p.cmd)
	}
	return p.cmd.ProcessState.ExitCode()
}

// Stop sends SIGTERM and returns the exit code.
func (p *Process) Stop() int {
	p.t.Helper()
	_ = p.cmd.Process.Signal(syscall.SIGTERM) // it may have ended already
	return p.Wait()
}

// Kill ends the program without warning.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // it may have ended already
	<-p.done
}

// Must fails the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually polls until holds returns true.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// ReadReport reads the file that --report wrote.
func ReadReport(t testing.TB, path string) stats.Report {
	t.Helper()
	text, err := os.ReadFile(path)
	Must(t, err)
	var r stats.Report
	Must(t, json.Unmarshal(text, &r))
	return r
}
