package syncengine

import "time"

// accountSpan is the time over which a budget's share is reckoned.
const accountSpan = 2 * time.Second

// account meters corrections against a budget that allows a share of the time.
type account struct {
	spent time.Duration
	asOf  Time
}

// charge books an amount if the budget has room for it.
func (a *account) charge(now Time, amount time.Duration, share float64) bool {
	a.spent = max(0, a.spent-scale(max(now.Sub(a.asOf), 0), share))
	a.asOf = now
	if a.spent+amount > scale(accountSpan, share) {
		return false
	}
	a.spent += amount
	return true
}

// low says that the budget is about to run out.
func (a *account) low(share float64) bool { return a.spent > scale(accountSpan, 0.75*share) }
