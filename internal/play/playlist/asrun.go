package playlist

import "time"

// AsRunLength is how many records an AsRun keeps.
const AsRunLength = 1000

// Record says what became of one turn of an item.
type Record struct {
	Started time.Time `json:"started"`
	Name    string    `json:"name"` // without its password
	Seconds float64   `json:"seconds"`
	Outcome Outcome   `json:"outcome"`
	Reason  string    `json:"reason,omitempty"`
}

// Outcome is how a turn ended.
type Outcome string

// The outcomes.
const (
	Played  Outcome = "played"
	Cut     Outcome = "cut" // by the operator or the schedule
	Skipped Outcome = "skipped"
)

// AsRun is the log of the latest turns.
type AsRun struct {
	records []Record
	oldest  int
}

// Add appends a record, in place of the oldest if the log is full.
func (l *AsRun) Add(r Record) {
	if len(l.records) < AsRunLength {
		l.records = append(l.records, r)
		return
	}
	l.records[l.oldest], l.oldest = r, (l.oldest+1)%AsRunLength
}

// Records returns a copy, oldest first.
func (l *AsRun) Records() []Record {
	return append(append([]Record{}, l.records[l.oldest:]...), l.records[:l.oldest]...)
}
