package meter

import (
	"math"
	"slices"
	"sort"
)

// Figures is what a run measured, by name. What could not be measured is absent.
type Figures map[string]float64

// ToneSNR is the one figure that is better when larger. For the others, a small size is good.
const ToneSNR = "tone_snr_db"

// Quantile returns the value that a share q of values lie under, or NaN if there are none.
func Quantile(values []float64, q float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	sorted, place := slices.Sorted(slices.Values(values)), q*float64(len(values)-1)
	below, above := sorted[int(place)], sorted[int(math.Ceil(place))]
	return below + (above-below)*(place-math.Floor(place))
}

func sizes(values []float64) []float64 { return each(values, math.Abs) }

// each returns a value for each item that has one.
func each[T any](items []T, value func(T) float64) (values []float64) {
	for _, item := range items {
		if v := value(item); !math.IsNaN(v) {
			values = append(values, v)
		}
	}
	return values
}

// growth is the median of the last tenth of a series, less that of the first.
func growth(series []float64) float64 {
	tenth := (len(series) + 9) / 10
	return Quantile(series[len(series)-tenth:], 0.5) - Quantile(series[:tenth], 0.5)
}

// note keeps a figure, unless another board's was worse.
func (f Figures) note(name string, value float64) {
	known, has := f[name]
	if !math.IsNaN(value) && (!has || math.Abs(value) > math.Abs(known) != (name == ToneSNR)) {
		f[name] = value
	}
}

func from(readings []reading, at float64) int {
	return sort.Search(len(readings), func(i int) bool { return readings[i].at >= at })
}

// positionAt returns the position being heard at a time, or NaN if nothing was heard near it.
func positionAt(heard []reading, at float64) float64 {
	next, nearest, position := from(heard, at), 1.2*blockFrames/sampleRate, math.NaN()
	for _, r := range heard[max(next-1, 0):min(next+1, len(heard))] {
		if distance := math.Abs(at - r.at); distance < nearest {
			nearest, position = distance, r.position+at-r.at
		}
	}
	return position
}

func judge(s *Scenario, stands []*stand, sender *sender) Figures {
	f := Figures{"packets_per_s": float64(sender.sent) / float64(len(stands)) / s.Counted.Until}
	for _, st := range stands {
		f.judgeOutput(s, &st.ear, st.eye.seen)
		first, last := st.costs[0], st.costs[len(st.costs)-1]
		f.note("cpu_percent", 100*(last.cpuSeconds-first.cpuSeconds)/(last.at-first.at))
		f.note("stolen_percent", 100*(last.stolenSeconds-first.stolenSeconds)/(last.at-first.at))
		f.note("memory_mb", last.megabytes)
		f.note("memory_growth_mb", growth(each(st.costs, func(c cost) float64 { return c.megabytes })))
		f.note("descriptor_growth", growth(each(st.costs, func(c cost) float64 { return c.descriptors })))
	}
	if sender.lost > 0 {
		f.note("resent_per_lost", float64(sender.resent)/float64(sender.lost))
	}
	for _, other := range stands[1:] {
		f.judgeDistance(s, stands[0], other)
	}
	return f
}

func (f Figures) judgeOutput(s *Scenario, e *ear, seen []reading) {
	for name, readings := range map[string][]reading{"first_sound_s": e.heard, "first_picture_s": seen} {
		if len(readings) > 0 {
			f.note(name, readings[0].at)
		}
	}
	seen = seen[from(seen, s.Counted.From):]
	lipSync := each(seen, func(r reading) float64 { return 1e3 * (positionAt(e.heard, r.at) - r.position) })
	f.note("lipsync_median_ms", Quantile(lipSync, 0.5))
	f.note("lipsync_p95_ms", Quantile(sizes(lipSync), 0.95))
	f.note("frames_missed", max(0, math.Round((s.Counted.Until-s.Counted.From)*frameRate*s.speed())-float64(len(seen))))

	latency := each(e.heard[from(e.heard, s.Counted.From):], func(r reading) float64 { return 1e3 * (r.at - r.position/s.speed()) })
	f.note("latency_ms", Quantile(latency, 0.5))
	f.note("latency_creep_ms", growth(latency))
	f.note("clicks", float64(e.clicks))
	f.note("silent_ms", float64(e.silentMS))
	f.note(ToneSNR, Quantile(e.snr, 0.5))
}

func (f Figures) judgeDistance(s *Scenario, a, b *stand) {
	sound := each(a.ear.heard[from(a.ear.heard, s.Counted.From):], func(r reading) float64 { return 1e3 * (positionAt(b.ear.heard, r.at) - r.position) })
	shown := map[float64]float64{}
	for _, r := range b.eye.seen {
		shown[r.position] = r.at
	}
	picture := each(a.eye.seen[from(a.eye.seen, s.Counted.From):], func(r reading) float64 {
		if at, ok := shown[r.position]; ok {
			return 1e3 * (at - r.at)
		}
		return math.NaN()
	})
	f.note("sound_apart_p99_ms", Quantile(sizes(sound), 0.99))
	f.note("pictures_apart_p95_ms", Quantile(sizes(picture), 0.95))
}
