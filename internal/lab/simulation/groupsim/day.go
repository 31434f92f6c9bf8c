package groupsim

import (
	"time"

	"github.com/playoutd/playoutd/syncengine/group"
)

// Chapter is a part of a day, and its figures.
type Chapter struct {
	Name string
	Figures
}

// Day runs a group of sound players through its life: a fifth of them join
// late, the leader dies, and the network splits in two and heals. The members
// are up to 30 ms apart in their paths from the sender.
func Day(seed uint64, members int, length time.Duration) (chapters []Chapter) {
	w := NewWorld(seed)
	w.TickEvery, w.PacketEvery = group.Interval, 4*group.Interval // coarser than a player's, for speed
	join := func() { w.Join(Board{Path: w.upTo(30 * time.Millisecond), NoPicture: true}) }
	run := func(name string, d time.Duration) { chapters = append(chapters, Chapter{name, w.Run(d)}) }
	part, split := length/4, min(length/8, 10*time.Minute)

	late := members / 5
	for range members - late {
		join()
	}
	run("start", part)

	joins := Chapter{Name: "joins"}
	for range late {
		join()
		joins.Add(w.Run(part / time.Duration(late)))
	}
	chapters = append(chapters, joins)

	w.Leaders()[0].Kill()
	join()
	run("the leader's death", part-split)

	for i, m := range w.Members {
		m.Side = i % 2
	}
	run("partition", split)
	for _, m := range w.Members {
		m.Side = 0
	}
	run("healed", part)
	return chapters
}
