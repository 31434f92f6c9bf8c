package tree

// Allowance bounds what a child can have resent. It is earned by the stream
// that the child gets anyway, so no feedback can multiply the traffic. The zero
// value holds enough for a stream's first keyframe.
type Allowance struct {
	balance int // relative to openingBalance
}

const (
	openingBalance = 64 << 10
	// Savings stop here, which bounds the burst after a long quiet time.
	largestBalance = 1 << 20
)

// Earn credits bytes.
func (a *Allowance) Earn(bytes int) {
	a.balance = min(a.balance+bytes, largestBalance-openingBalance)
}

// Covers reports whether the balance is at least bytes.
func (a *Allowance) Covers(bytes int) bool { return a.balance+openingBalance >= bytes }

// Spend reports whether the balance covers bytes, and if so takes them.
func (a *Allowance) Spend(bytes int) bool {
	if !a.Covers(bytes) {
		return false
	}
	a.balance -= bytes
	return true
}
