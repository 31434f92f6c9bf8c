package card

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/syncengine"
)

// The watchdog counts its own ticks and not time, so that a pause of the whole
// machine is no stall.
const (
	tick         = 100 * time.Millisecond
	stalledTicks = 3
	starvedTicks = 50 // for a callback that is only waiting for a processor

	// The helper's standard error is a pipe that is emptied once a tick. A flood
	// of complaints fills it, which stops PortAudio spinning.
	floodBytes = 32 << 10
)

// Run watches the card until it fails or quit is closed, then ends the helper.
// It reports a failure first.
func (c *Card) Run(quit <-chan struct{}, fail func(error)) {
	defer c.helper.stop()
	if err := c.watch(quit); err != nil {
		fail(fmt.Errorf("sound card %s: %w", c.Name, err))
		_ = c.helper.cmd.Process.Kill() // it may have ended already
	}
}

func (c *Card) watch(quit <-chan struct{}) error {
	noise, discard := int(c.helper.noise.Fd()), make([]byte, floodBytes)
	if err := unix.SetNonblock(noise, true); err != nil {
		return err
	}
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	taken, since := c.Ring.Taken(), time.Now()
	var idle int
	var ran time.Duration // by the callback's thread, when it was first seen idle
	for {
		select {
		case <-quit:
			return nil
		case <-c.helper.exited:
			return fmt.Errorf("its driver ended (%v)", c.helper.cmd.ProcessState)
		case <-ticker.C:
		}
		progress, elapsed := c.Ring.Taken()-taken, time.Since(since)
		taken, since = taken+progress, since.Add(elapsed)
		complaints, _ := unix.Read(noise, discard) // mostly there are none
		switch {
		case complaints == floodBytes:
			return errors.New("it has gone")
		case float64(progress) > (2*elapsed.Seconds()+1)*float64(c.Ring.Rate):
			return errors.New("it has no clock, and takes sound as fast as it comes")
		case progress > 0:
			idle = 0
			continue
		}
		runnable, running := c.threadState()
		if idle++; idle == 1 {
			ran = running
		}
		starved := runnable && running-ran < tick/4
		if idle >= starvedTicks || idle >= stalledTicks+c.periodTicks() && !starved {
			return errors.New("it has stopped playing")
		}
	}
}

// periodTicks allows for a device with very long periods.
func (c *Card) periodTicks() int {
	return int(c.Ring.Period() * syncengine.Samples(time.Second/tick) / syncengine.Samples(c.Ring.Rate))
}

// threadState tells whether the callback's thread wants a processor or a page,
// and how much processor time it has had.
func (c *Card) threadState() (runnable bool, running time.Duration) {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%d/stat", c.helper.cmd.Process.Pid, c.Ring.Thread()))
	fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:]) // from the third in proc_pid_stat(5)
	if len(fields) < 13 {
		return false, 0
	}
	user, _ := strconv.Atoi(string(fields[11]))
	system, _ := strconv.Atoi(string(fields[12]))
	return fields[0][0] == 'R' || fields[0][0] == 'D', time.Duration(user+system) * 10 * time.Millisecond
}
