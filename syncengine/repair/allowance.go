package repair

import (
	"math"
	"time"
)

const (
	// residualLoss is the share of packets that repair may leave missing.
	residualLoss           = 1e-5
	leastTries, mostTries  = 2, 8
	longestAllowance       = 1500 * time.Millisecond
	shortMemory            = 2 * time.Second
	longMemory             = 15 * time.Second
	firstCalm, longestCalm = 30 * time.Second, 8 * time.Minute
	// Rates are taken as if this many more packets had arrived, or requests been
	// made, so that the first few losses do not read as a disaster.
	priorPackets, priorTries = 200, 100
	// A stream that loses packets from its start is first taken to lose this share.
	priorLoss = 0.05
	heavyLoss = 0.35
)

// Period is what a stream saw in a short while, such as 100 ms.
type Period struct {
	Length         time.Duration
	Expected, Lost int // before repair
	// Tries counts the requests for the packets that were repaired, and Repaired those.
	Tries, Repaired int
	// Detection is how long a loss takes to notice and ask for.
	Detection time.Duration
	// Retry is the time that each try takes; zero if no request was ever answered.
	Retry time.Duration
}

// Allowance works out the latency that repair needs: the time to notice a loss,
// and for as many tries as the loss rate calls for. It rises at once, falls in
// rare steps, and is zero after a calm spell. The zero value is ready.
type Allowance struct {
	recent, lasting, failures ratio

	value, peak time.Duration
	age, held   time.Duration // since it rose from zero, and since peak was begun
	calm        time.Duration // since the last loss
	patience    time.Duration // the calm that brings it back to zero
}

// Value returns the latency to add.
func (a *Allowance) Value() time.Duration { return a.value }

// HeavyLoss reports whether so much is being lost that the path is likely full.
func (a *Allowance) HeavyLoss() bool { return a.recent.share(0, priorPackets) > heavyLoss }

// Update takes the next period.
func (a *Allowance) Update(p Period) {
	a.recent.add(p.Lost, p.Expected, p.Length, shortMemory)
	a.lasting.add(p.Lost, p.Expected, p.Length, longMemory)
	a.failures.add(p.Tries-p.Repaired, p.Tries, p.Length, longMemory)
	a.noteCalm(p)
	if a.calm >= a.patience || p.Retry == 0 {
		a.value, a.peak, a.age, a.held = 0, 0, 0, 0
		return
	}
	want := min(p.Detection+time.Duration(a.tries()*float64(p.Retry)), longestAllowance)
	a.peak, a.age, a.held = max(a.peak, want), a.age+p.Length, a.held+p.Length
	// Early estimates rest on little, so they are held for less long.
	expired := a.held >= min(a.age/2, longMemory)
	// Each change makes the player slew, so the noise of the estimates must not pass.
	if want > a.value+a.value/8 || expired && a.peak < a.value*3/4 {
		a.value = a.peak + a.peak/16
	}
	if expired {
		a.peak, a.held = want, 0
	}
}

// noteCalm doubles the patience whenever loss returns soon after it ran out, so
// that rare losses do not swing the latency up and down.
func (a *Allowance) noteCalm(p Period) {
	switch {
	case p.Lost == 0:
		a.calm += p.Length
		return
	case a.patience == 0 || a.calm > 2*longestCalm:
		a.patience = firstCalm
	case a.calm >= a.patience:
		a.patience = min(2*a.patience, longestCalm)
	}
	a.calm = 0
}

// tries solves loss × failure^tries = residualLoss. A fraction of a try counts,
// since some losses are noticed sooner than others.
func (a *Allowance) tries() float64 {
	loss := max(a.lasting.share(priorLoss, priorPackets), 0.6*a.recent.share(0, priorPackets))
	failure := min(max(a.failures.share(loss, priorTries), loss), 0.5)
	return min(max(math.Log(residualLoss/loss)/math.Log(failure), leastTries), mostTries)
}

// ratio is a share of events, in which old ones fade.
type ratio struct{ part, whole float64 }

func (r *ratio) add(part, whole int, elapsed, memory time.Duration) {
	keep := math.Exp(-float64(elapsed) / float64(memory))
	r.part, r.whole = r.part*keep+float64(part), r.whole*keep+float64(whole)
}

// share starts from a prior share that weighs as much as a number of events.
func (r ratio) share(prior, weight float64) float64 {
	return (r.part + prior*weight) / (r.whole + weight)
}
