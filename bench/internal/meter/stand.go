package meter

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"
)

// stand is one player with its card, screen and instruments.
type stand struct {
	scenario           *Scenario
	number             int
	folder, card, clip string

	path    *path
	screen  *session
	display string
	player  *session
	tape    *tape
	ear     ear
	eye     eye
	costs   []cost
}

func (s *stand) file(name string) string { return filepath.Join(s.folder, name) }

// build sets up all but the player.
func (s *stand) build(from *sender) (err error) {
	if err := os.Mkdir(s.folder, 0o700); err != nil {
		return err
	}
	if s.path, err = from.addPath(s.scenario.Boards[s.number]); err != nil {
		return err
	}
	if s.tape, err = newTape(s.file("tape")); err != nil {
		return err
	}
	first := []int{s.path.firstPort, s.path.firstPort + portsEach}
	backup := first[1]
	if s.scenario.Second != Twin {
		first = first[:1]
	}
	for name, text := range map[string]string{
		"stream.sdp":    from.describe(first...),
		"backup.sdp":    from.describe(backup),
		"playoutd.toml": "source = \"stream.sdp\"\nvideo = \"x11\"\n",
		"alsa.conf":     fmt.Sprintf("pcm_type.meter { lib %q }\npcm.default { type meter tape %q }\n", s.card, s.file("tape")),
	} {
		if err := os.WriteFile(s.file(name), []byte(text), 0o600); err != nil {
			return err
		}
	}
	return s.startScreen()
}

func (s *stand) startScreen() error {
	size := fmt.Sprintf("%dx%dx24", s.scenario.Clip.Width, s.scenario.Clip.Height)
	x := exec.Command("Xvfb", "-screen", "0", size, "-fbdir", s.folder, "-displayfd", "1", "-noreset", "-nocursor", "-nolisten", "tcp")
	said, err := x.StdoutPipe()
	if err != nil {
		return err
	}
	if s.screen, err = startSession(x); err != nil {
		return err
	}
	number, err := bufio.NewReader(said).ReadString('\n')
	if err != nil {
		return fmt.Errorf("the X server did not start: %w", err)
	}
	s.display = ":" + strings.TrimSpace(number)
	return s.eye.open(s.file("Xvfb_screen0"))
}

func (s *stand) start(command string, c *clock) error {
	s.tape.start(c, s.scenario, s.scenario.Boards[s.number].CardPPM)
	values := []string{"{sdp}", s.file("stream.sdp"), "{clip}", s.clip, "{n}", fmt.Sprint(s.number), "{feedback}", fmt.Sprint(s.path.feedbackPort)}
	values = append(values, "{backup}", s.file("backup.sdp"), "{folder}", s.folder)
	for i := range portsEach {
		values = append(values, fmt.Sprintf("{port%d}", i), fmt.Sprint(s.path.firstPort+i))
	}
	words := []string{"sh", "-c", "exec env " + strings.NewReplacer(values...).Replace(command)}
	if s.number > 0 && os.Geteuid() == 0 { // separate boards' clocks do not agree
		words = append([]string{"unshare", "--time", "--fork", fmt.Sprint("--monotonic=", 777*s.number)}, words...)
	}
	log, err := os.Create(s.file("output"))
	if err != nil {
		return err
	}
	defer log.Close()
	player := exec.Command(words[0], words[1:]...)
	player.Stdout, player.Stderr = log, log
	player.Env = append(os.Environ(), "DISPLAY="+s.display, "ALSA_CONFIG_PATH="+s.file("alsa.conf"), "SDL_AUDIODRIVER=alsa")
	s.player, err = startSession(player)
	return err
}

// planFreezes has the sender's clock stop the player and let it go on.
func (s *stand) planFreezes(clock *sender) {
	signal := func(which syscall.Signal) func() {
		return func() { _ = syscall.Kill(-s.player.id(), which) } // check tells if it has gone
	}
	for at := s.scenario.FreezeEvery; at > 0 && at < s.scenario.Counted.Until-1; at += s.scenario.FreezeEvery {
		clock.schedule(at, signal(syscall.SIGSTOP))
		clock.schedule(at+s.scenario.FreezeFor, signal(syscall.SIGCONT))
	}
}

// watch runs the instruments until the scenario or ctx ends.
func (s *stand) watch(ctx context.Context, c *clock, running *sync.WaitGroup) {
	counted := s.scenario.Counted
	running.Go(func() { s.eye.watch(ctx, c, counted.Until) })
	running.Go(func() { s.ear.listen(ctx, c, s.tape, counted) })
	running.Go(func() {
		const readings = 20
		for i := range readings + 1 {
			select {
			case <-ctx.Done():
				return
			case <-time.After(duration(counted.From + (counted.Until-counted.From)*float64(i)/readings - c.now())):
				s.costs = append(s.costs, costOf(s.player.id(), c.now()))
			}
		}
	})
}

// check says if the player has exited, with its last words.
func (s *stand) check() error {
	select {
	case <-s.player.ended:
		said, _ := os.ReadFile(s.file("output")) // made by start
		return fmt.Errorf("the player exited: %s", strings.TrimSpace(string(said[max(0, len(said)-300):])))
	default:
		return nil
	}
}

func (s *stand) close() {
	s.player.end()
	s.screen.end()
	s.eye.close()
	s.tape.close()
}

// session is a process and all that it starts.
type session struct {
	leader *exec.Cmd
	ended  chan struct{}
}

func startSession(leader *exec.Cmd) (*session, error) {
	leader.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	if err := leader.Start(); err != nil {
		return nil, err
	}
	s := &session{leader, make(chan struct{})}
	go func() {
		_ = leader.Wait() // only that it ended matters
		close(s.ended)
	}()
	return s, nil
}

func (s *session) id() int { return s.leader.Process.Pid }

func (s *session) end() {
	if s == nil {
		return
	}
	_ = syscall.Kill(-s.id(), syscall.SIGTERM) // they may have gone
	select {
	case <-s.ended:
	case <-time.After(2 * time.Second):
	}
	_ = syscall.Kill(-s.id(), syscall.SIGKILL)
}
