// Package checklist prints the findings of selftest and doctor.
package checklist

import (
	"context"
	"fmt"
	"io"
	"strings"
)

// Verdict is how a check came out.
type Verdict string

// The verdicts.
const (
	Pass Verdict = "pass"
	Warn Verdict = "warn"
	Fail Verdict = "fail"
	Skip Verdict = "skip"
)

// Finding is a verdict and the reason for it.
type Finding struct {
	Verdict Verdict
	Reason  string
}

// Because returns a finding with a formatted reason.
func (v Verdict) Because(format string, args ...any) Finding {
	return Finding{v, fmt.Sprintf(format, args...)}
}

// Check is one line of the list.
type Check struct {
	Name string
	Run  func() Finding
}

// Run prints each check's line as soon as it is known. Its error names those that failed.
func Run(ctx context.Context, out io.Writer, checks []Check) error {
	var failed []string
	for _, check := range checks {
		found := check.Run()
		if err := ctx.Err(); err != nil {
			return fmt.Errorf("stopped during %s: %w", check.Name, err)
		}
		if _, err := fmt.Fprintf(out, "%s  %-9s %s\n", found.Verdict, check.Name, found.Reason); err != nil {
			return err
		}
		if found.Verdict == Fail {
			failed = append(failed, check.Name)
		}
	}
	if failed != nil {
		return fmt.Errorf("failed: %s", strings.Join(failed, ", "))
	}
	return nil
}
