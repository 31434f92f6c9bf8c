package logs

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestAFloodOfOneMessageIsCutAndCounted(t *testing.T) {
	l, start := &limiter{messages: map[string]*allowance{}}, time.Now()
	passed := 0
	for range 1000 {
		if _, ok := l.allow("flood", start); ok {
			passed++
		}
	}
	if passed != burst {
		t.Errorf("%d passed, want %d", passed, burst)
	}
	if _, ok := l.allow("another", start); !ok {
		t.Error("the flood held back another message")
	}
	if dropped, ok := l.allow("flood", start.Add(refill)); !ok || dropped != 1000-burst {
		t.Errorf("later: passed %v, with %d left out", ok, dropped)
	}
}

func TestEverNewMessagesDoNotGrowTheTable(t *testing.T) {
	l := &limiter{messages: map[string]*allowance{}}
	for i := range 10 * maxMessages {
		l.allow(fmt.Sprint(i), time.Now())
	}
	if len(l.messages) > maxMessages+1 {
		t.Errorf("%d messages are kept", len(l.messages))
	}
}

func TestSecretsAreHiddenInEveryPartOfALine(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	const url = "srt://host:1?passphrase=hush"
	New(NewConsole(file)).With("source", url).Warn("lost "+url, "reason", fmt.Errorf("open %q: refused", url))
	if text, _ := os.ReadFile(file.Name()); strings.Count(string(text), "passphrase=xxxxx") != 3 {
		t.Errorf("wrote %s", text)
	}
}

func TestLogsScrollAboveTheStatusLine(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log")
	file, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	console := &Console{file: file, terminal: true}
	console.SetStatus([]byte("playing"))
	New(console).Info("hello", "name", "\x1b[2J")
	text, _ := os.ReadFile(path)
	if want := `msg=hello name="\x1b[2J"` + "\n" + eraseLine + "playing"; !strings.HasSuffix(string(text), want) {
		t.Errorf("wrote %q", text)
	}
}
