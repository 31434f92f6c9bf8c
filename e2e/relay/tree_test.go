package relay_test

import (
	"fmt"
	"math"
	"path/filepath"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// experiment is a multicast network of namespaces, with loss on the last hop alone.
type experiment struct {
	testing.TB
	program, clip, folder string
	lan                   *testkit.LAN
	lossInThousand        int
	groups                int
}

// node is a running playoutd, and the files that it writes.
type node struct {
	*testkit.Process
	sdp, report string
}

func newExperiment(t testing.TB, program, clip string, lossInThousand int) *experiment {
	return &experiment{TB: t, program: program, clip: clip, folder: t.TempDir(), lan: testkit.NewLAN(t, 1), lossInThousand: lossInThousand}
}

// multicast starts a sender or a relay on a host and a group of its own.
func (e *experiment) multicast(arguments ...string) node {
	e.groups++
	n := node{sdp: filepath.Join(e.folder, fmt.Sprint(e.groups, ".sdp")), report: filepath.Join(e.folder, fmt.Sprint(e.groups, ".json"))}
	n.Process = e.lan.Host().Start(e.program, append(arguments, "--to", fmt.Sprintf("239.77.0.%d:5004", e.groups), "--sdp", n.sdp, "--report", n.report)...)
	testkit.AwaitFile(e, n.sdp, 1)
	return n
}

func (e *experiment) receive(audio string, source ...string) node {
	host, n := e.lan.Host(), node{report: filepath.Join(e.TempDir(), "report.json")}
	host.Do(func() {
		testkit.Run(e, "nft", fmt.Sprintf("add table ip loss; add chain ip loss in { type filter hook input priority 0; }; "+
			"add rule ip loss in ip protocol udp numgen random mod 1000 < %d drop", e.lossInThousand))
	})
	n.Process = host.Start(e.program, append([]string{"play", "--audio", audio, "--video", "none", "--latency", "200ms", "--report", n.report}, source...)...)
	return n
}

// outcome sums up the receivers and the sender.
type outcome struct{ packets, repaired, lost, senderNACKs float64 }

func (e *experiment) finish(sender node, receivers []node) (o outcome) {
	for _, r := range receivers {
		r.Stop()
		report := testkit.ReadReport(e, r.report)
		audio, video := report.Audio.Network, report.Video.Network
		o.packets += float64(audio.Packets + video.Packets)
		o.repaired += float64(audio.Repaired + video.Repaired)
		o.lost += float64(audio.Lost + video.Lost)
	}
	sender.Stop()
	o.senderNACKs = float64(testkit.ReadCounters(e, sender.report)["nacks"])
	return o
}

// flat has every receiver in the sender's own group.
func (e *experiment) flat(count int, length time.Duration) outcome {
	sender := e.multicast("serve", e.clip, "--loop")
	receivers := e.populate(count, []node{sender})
	time.Sleep(length)
	return e.finish(sender, receivers)
}

func (e *experiment) populate(count int, parents []node) (receivers []node) {
	for i := range count {
		source := []string{parents[i%len(parents)].sdp}
		if len(parents) > 1 {
			source = append(source, "--alternative", parents[(i+1)%len(parents)].sdp)
		}
		receivers = append(receivers, e.receive("none", source...))
	}
	for _, r := range receivers {
		awaitOutput(e, r.Process, "msg=playing")
	}
	return receivers
}

// tree has two relays under the sender, and three under those. It then kills a
// relay of each level above a listener, and returns the longest silence there.
func (e *experiment) tree(count int, length time.Duration) (o outcome, silence time.Duration) {
	sender := e.multicast("serve", e.clip, "--loop")
	upper := []node{e.multicast("relay", sender.sdp), e.multicast("relay", sender.sdp)}
	var lower []node
	for i := range 3 {
		lower = append(lower, e.multicast("relay", upper[i%2].sdp, "--alternative", upper[(i+1)%2].sdp))
	}
	receivers := e.populate(count, lower)
	wav := filepath.Join(e.folder, "listener.wav")
	listener := e.receive("wav:"+wav, lower[0].sdp, "--alternative", lower[1].sdp)
	time.Sleep(length)
	for _, r := range receivers {
		r.Stop()
	}
	awaitSound(e, wav, 0.3)
	upper[0].Kill()
	awaitOutput(e, lower[0].Process, "moved to another source")
	awaitSound(e, wav, 1)
	lower[0].Kill()
	awaitOutput(e, listener.Process, "moved to another source")
	awaitSound(e, wav, 1)
	listener.Stop()
	return e.finish(sender, receivers), longestSilence(testkit.ReadWAV(e, wav))
}

// longestSilence looks only between sounds.
func longestSilence(s testkit.Sound) time.Duration {
	longest, last := 0, -1
	for i, sample := range s.Samples {
		if math.Abs(float64(sample)) > 0.06 {
			if last >= 0 {
				longest = max(longest, i-last)
			}
			last = i
		}
	}
	return time.Duration(longest/s.Channels) * time.Second / time.Duration(s.Rate)
}

func TestATreeShieldsItsSenderAndSurvivesItsRelays(t *testing.T) {
	t.Parallel()
	e := newExperiment(t, testkit.Playoutd(t), testkit.MakeClip(t, "clip.mp4", h264AndAAC), 50)
	if o, _ := e.tree(3, 2*time.Second); o.repaired == 0 || o.senderNACKs*2 > o.repaired {
		t.Errorf("%+v", o)
	}
}

// BenchmarkTree runs 30 receivers at 1% loss for 20 s, without relays and with them.
func BenchmarkTree(b *testing.B) {
	const receivers, length = 30, 20 * time.Second
	program, clip := testkit.Playoutd(b), testkit.MakeClip(b, "clip.mp4", h264AndAAC+" -s 640x360 -b:v 1M")
	report := func(b *testing.B, o outcome) {
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(o.senderNACKs, "NACKs-at-sender")
		b.ReportMetric(o.packets, "packets")
		b.ReportMetric(o.repaired, "repaired")
		b.ReportMetric(o.lost, "lost")
	}
	b.Run("no-relays", func(b *testing.B) { report(b, newExperiment(b, program, clip, 10).flat(receivers, length)) })
	b.Run("two-levels", func(b *testing.B) {
		o, silence := newExperiment(b, program, clip, 10).tree(receivers, length)
		report(b, o)
		b.ReportMetric(float64(silence.Milliseconds()), "ms-longest-silence")
	})
}
