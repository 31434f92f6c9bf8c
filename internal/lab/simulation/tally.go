package simulation

import "math"

// tally sums up values that are not negative.
type tally struct {
	count, sum, squares, most float64
}

func (t *tally) add(value float64) {
	t.count, t.sum, t.squares, t.most = t.count+1, t.sum+value, t.squares+value*value, max(t.most, value)
}

func (t *tally) mean() float64 { return t.sum / max(t.count, 1) }

func (t *tally) deviation() float64 {
	return math.Sqrt(max(t.squares/max(t.count, 1)-t.mean()*t.mean(), 0))
}
