package testkit

import (
	"runtime/debug"
	"slices"
)

// PoolsLeak says that the race detector is on. It empties each sync.Pool at
// random, so code that uses one, as pion's SRTP does, allocates.
func PoolsLeak() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}
