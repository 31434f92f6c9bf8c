package config_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"
	"golang.org/x/text/encoding/unicode"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// folder writes pairs of name ending and text, and returns the config's path.
func folder(t *testing.T, files ...string) string {
	path := filepath.Join(t.TempDir(), "playoutd.toml")
	for i := 0; i < len(files); i += 2 {
		testkit.Must(t, os.WriteFile(path+files[i], []byte(files[i+1]), 0o640))
	}
	return path
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	const text = "# Café\r\nsource = \"rtp://@:5004\"\r\nvolume = \"80\"\r\nlatency = '200 ms'\r\nchannels = 3\r\nprogram = 7"
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	want := config.Defaults()
	want.Source, want.Volume, want.Channels, want.Programme = "rtp://@:5004", 80, "3", 7
	want.Latency = config.Latency(200 * time.Millisecond)
	for name, files := range map[string][]string{
		"CRLF":                    {"", text},
		"BOM":                     {"", "\ufeff" + text},
		"UTF-16":                  {"", wide},
		"a code page in comments": {"", strings.Replace(text, "é", "\xe9", 1)},
		"hidden ending":           {".txt", text},
		"saved beside a sample":   {"", config.Sample(), ".txt", text},
		"beside a copied sample":  {"", text, ".txt", config.Sample()},
	} {
		if got, err := config.Load(folder(t, files...)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestMistakesAreExplained(t *testing.T) {
	for text, want := range map[string]string{
		"#\xe9\nsdp = 'secret\xe9'":         "line 2: the file is not UTF-8",
		"source = \x93secret\x94":           "line 1: it has curly quotes",
		"\n\nvolme = 3":                     `line 3: unknown key "volme"; did you mean "volume"?`,
		"Audio_Offset = '1s'":               `did you mean "audio-offset"?`,
		"zzzzqqqq = 1":                      `unknown key "zzzzqqqq"; remove`,
		"mute = true\nsource = “secret”\n":  "line 2: it has curly quotes",
		"source = \"secret”\nmute = true\n": "line 1: it has curly quotes",
		"source = rtsp://a:secret@b\n":      "line 1: put the value in straight quotes",
		"latency = 200ms\n":                 "line 1: put the value in straight quotes",
		"latency = 200\n":                   `line 1: latency: "200" is not a latency`,
		"#\nrtsp://a:secret@b/?c=d\n":       "line 2: write a setting as",
		"source = \"secret\n":               "line 1: the closing quote",
		"source =\n":                        "line 1: the value is missing",
		"source =":                          "line 1: the value is missing",
		`sdp = "C:\secret"`:                 "line 1: write each backslash twice",
		"volume\u00a0= 3":                   "no-break space",
		"\n[audio]\n":                       "line 2: this file has no sections",
		"mute = true\nmute = false":         "line 2: mute is already set on line 1",
		"mute = 'perhaps'":                  "mute takes true or false",
		"volume = '80%'":                    "volume takes a number",
		"rotate = 1.5":                      "rotate takes a whole number",
		`{\rtf1\ansi source}`:               "rich text",
	} {
		got, err := config.Load(folder(t, "", text))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
		if !reflect.DeepEqual(got, config.Defaults()) {
			t.Errorf("%q: a part of a bad file was applied", text)
		}
	}
	for want, files := range map[string][]string{"does not exist": nil, "delete one": {"", "mute = true", ".txt", "volume = 1"}} {
		if _, err := config.Load(folder(t, files...)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestSampleHoldsEveryFlagAtItsDefault(t *testing.T) {
	active := regexp.MustCompile(`(?m)^#([a-z])`).ReplaceAllString(config.Sample(), "$1")
	got, err := config.Load(folder(t, "", active))
	testkit.Must(t, err)
	if want := config.Defaults(); fmt.Sprint(got) != fmt.Sprint(want) { // an empty list equals none
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
	for _, flag := range kong.Must(new(config.Settings), kong.NoDefaultHelp()).Model.Flags {
		if flag.Tag.Get("toml") != "-" && !strings.Contains(active, "\n"+flag.Name+" = ") {
			t.Errorf("--%s has no key of the same name", flag.Name)
		}
	}
}

func TestUpdateKeepsTheRest(t *testing.T) {
	path := folder(t, ".txt", "# Hall\r\nvolume  =  10 # quiet\r\n#mute = false\r\nprogram = 1\r\n# end")
	testkit.Must(t, config.Update(path, map[string]any{
		"volume": 55.5, "mute": true, "programme": 2, "audio-offset": config.Duration(time.Second), "source": "a\"\nloop = true",
	}))
	want := "# Hall\r\nvolume  =  55.5 # quiet\r\n#mute = false\r\nmute = true\r\nprogram = 2\r\n# end\r\n" +
		"audio-offset = \"1s\"\r\nsource = \"a\\\"\\nloop = true\"\r\n"
	for _, bad := range []map[string]any{{"volme": 1}, {"volume": "loud"}, {"latency": "soon"}, {"source": nil}} {
		if config.Update(path, bad) == nil {
			t.Errorf("%v was accepted", bad)
		}
	}
	if got, _ := os.ReadFile(path + ".txt"); string(got) != want {
		t.Errorf("got %q", got)
	}
	if info, _ := os.Stat(path + ".txt"); info.Mode() != 0o640 {
		t.Errorf("the mode became %v", info.Mode())
	}
}

func TestUpdateAsksTheSaverWhereThereIsOne(t *testing.T) {
	path := folder(t, "", "mute = false\n")
	listener, err := net.Listen("unix", path+".sock")
	testkit.Must(t, err)
	defer listener.Close()
	t.Setenv("PLAYOUTD_SAVE_SOCKET", path+".sock")
	const want = "12 playoutd.toml\nmute = true\n"
	go func() {
		for _, answer := range []string{"saved\n", "the card is full\n"} {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			if got, _ := io.ReadAll(io.LimitReader(bufio.NewReader(conn), int64(len(want)))); string(got) == want {
				fmt.Fprint(conn, answer)
			}
			conn.Close()
		}
	}()
	testkit.Must(t, config.Update(path, map[string]any{"mute": true}))
	if err := config.Update(path, map[string]any{"mute": true}); err == nil || !strings.Contains(err.Error(), "full") {
		t.Errorf("got %v", err)
	}
}
