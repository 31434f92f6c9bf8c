package simulation

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/syncengine/repair"
)

func TestMain(m *testing.M) {
	ladder = []time.Duration{60, 100, 200, 700, longestLatency / ms} // fewer trials
	os.Exit(m.Run())
}

// cell returns the number in a table's first row of a name.
func cell(t *testing.T, r *Report, tableName, row, column string) float64 {
	t.Helper()
	rows := r.tables[slices.IndexFunc(r.tables, func(t *table) bool { return t.name == tableName })].rows
	text := rows[slices.IndexFunc(rows, func(cells []string) bool { return cells[0] == row })][slices.Index(rows[0], column)]
	value, err := strconv.ParseFloat(text, 64)
	testkit.Must(t, err)
	return value
}

func needed(t *testing.T, r *Report, err error) time.Duration {
	t.Helper()
	testkit.Must(t, err)
	value, err := strconv.Atoi(strings.Fields(r.conclusion[0])[2])
	testkit.Must(t, err)
	return time.Duration(value) * ms
}

func network() Network {
	return Network{Burst: 1, RoundTrip: 20 * ms, Duration: 3 * time.Second}
}

func TestJitterAndRepairAddToTheLatencyNeeded(t *testing.T) {
	t.Parallel()
	need := func(change func(*Network), buffer time.Duration, verdict string) time.Duration {
		n := network()
		change(&n)
		r, err := Advise(t.Context(), n, buffer, 1)
		if err == nil && !strings.Contains(r.String(), verdict) {
			t.Errorf("no %q in\n%s", verdict, r)
		}
		return needed(t, r, err)
	}
	clean := need(func(*Network) {}, 100*ms, "A buffer of 100ms is enough")
	jittery := need(func(n *Network) { n.Jitter, n.Reorder = 100*ms, true }, 100*ms, "A buffer of 100ms is too short")
	lossy := need(func(n *Network) { n.Loss, n.RoundTrip, n.Bitrate = 0.02, 200*ms, 0.5 }, 10*ms, "less than the sound card needs")
	if clean > 80*ms || (jittery-clean-100*ms).Abs() > 20*ms || lossy < clean+190*ms || lossy > time.Second {
		t.Errorf("clean %v, jittery %v, lossy %v", clean, jittery, lossy)
	}
}

func TestNoLatencyMendsLossWithoutRepair(t *testing.T) {
	t.Parallel()
	n := network()
	n.Loss, n.Repair, n.Bitrate = 0.05, repair.Off, 0.5
	r, err := Advise(t.Context(), n, 0, 1)
	need := needed(t, r, err)
	sound, pictures := cell(t, r, "latency", "200", "sound concealed (%)"), cell(t, r, "latency", "200", "pictures late or lost (%)")
	// A lost picture takes the rest of its group with it.
	if need > 100*ms || math.Abs(sound-5) > 2 || pictures < 30 || !strings.Contains(r.String(), "No latency up to 5s") {
		t.Error(r)
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	for name, change := range map[string]func(*Network){
		"drift": func(n *Network) { n.DriftPPM = math.NaN() }, "jitter": func(n *Network) { n.Jitter = -1 },
		"loss": func(n *Network) { n.Loss = 1 }, "burst": func(n *Network) { n.Burst = 0 },
		"round trip": func(n *Network) { n.RoundTrip = time.Hour }, "bit rate": func(n *Network) { n.Bitrate = math.Inf(1) },
		"duration": func(n *Network) { n.Duration = 0 }, "buffer": func(*Network) {},
	} {
		n := network()
		change(&n)
		if _, err := Advise(t.Context(), n, time.Minute, 1); err == nil || !strings.HasPrefix(err.Error(), "the "+name) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if _, err := ParsePresets("F"); err == nil {
		t.Error("there is a preset F")
	}
}

func TestAnInterruptEndsARun(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	interrupt()
	if _, err := Preset(ctx, "D", 1); err == nil {
		t.Error("it ran")
	}
}

func TestShortenedPresetsShowTheirMethods(t *testing.T) {
	holds := map[string]func(*testing.T, *Report) bool{
		"A": func(t *testing.T, r *Report) bool {
			lost := func(player string) float64 { return cell(t, r, "a-summary", player, "sound lost (%)") }
			skew := func(player string) float64 { return cell(t, r, "a-summary", player, "worst skew (ms)") }
			return lost("LTUs and extended intervals") < lost("LTUs only") && skew("LTUs only") < skew("neither")
		},
		"B": func(t *testing.T, r *Report) bool {
			var means []float64
			for _, method := range []string{"our default", "nearest packet by reports", "threshold 15 ms, gain 0.1", "no sync"} {
				means = append(means, cell(t, r, "b-summary", method, "mean (ms)"))
			}
			return slices.IsSorted(means) && means[0] < means[1]
		},
		"C": func(t *testing.T, r *Report) bool {
			return cell(t, r, "c-summary", "default", "sound missed (s)") == 0 && cell(t, r, "c-summary", "off", "loss (%)") > 50
		},
		"D": func(t *testing.T, r *Report) bool {
			return math.Abs(cell(t, r, "d-traffic", "B", "mean")-19.6) < 2 && cell(t, r, "d-resent", "4", "off") == 0
		},
		"E": func(t *testing.T, r *Report) bool {
			return cell(t, r, "e-loss", "1", "control") > cell(t, r, "e-depth", "3", "control")
		},
	}
	letters, err := ParsePresets("all")
	testkit.Must(t, err)
	for _, letter := range letters {
		t.Run(letter, func(t *testing.T) {
			t.Parallel()
			shorten := map[string]int{"A": 200, "D": 2000, "E": 100}[letter]
			r, err := presets[letter](experiment{1, max(shorten, 4)}, t.Context())
			testkit.Must(t, err)
			if !holds[letter](t, r) || len(r.figures) == 0 {
				t.Error(r)
			}
		})
	}
}

func TestASeedFixesEveryByte(t *testing.T) {
	t.Parallel()
	files := func(seed uint64) map[string]string {
		r, err := experiment{seed, 50}.lipSync(t.Context())
		testkit.Must(t, err)
		dir := filepath.Join(t.TempDir(), "new", "folder")
		names, err := r.Write(dir)
		testkit.Must(t, err)
		all := map[string]string{"": r.String()}
		for _, name := range names {
			data, err := os.ReadFile(filepath.Join(dir, name))
			testkit.Must(t, err)
			all[name] = string(data)
		}
		return all
	}
	first := files(1)
	if !reflect.DeepEqual(first, files(1)) || reflect.DeepEqual(first, files(2)) {
		t.Error("the output does not follow the seed alone")
	}
	if !strings.Contains(first["b-summary.csv"], "\n\"threshold 15 ms, gain 0.1\",") || !strings.HasPrefix(first["b-methods.svg"], "<svg") {
		t.Error(first["b-summary.csv"])
	}
}

func TestThePapersSkewMeasures(t *testing.T) {
	m := measureSkews([]time.Duration{1 * ms, 20 * ms, 30 * ms, 10 * ms, -16 * ms, -4 * ms}, 15*ms)
	if m.exits != 2 || m.back.mean() != 7 || m.all.most != 30 {
		t.Errorf("%+v", m)
	}
}
