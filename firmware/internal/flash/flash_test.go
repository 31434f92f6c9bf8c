// Package flash tests the script behind `make flash`, on loop devices of its own.
package flash

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestFlashRefusesThenWrites(t *testing.T) {
	dir := t.TempDir()
	shell := func(line string) string {
		return strings.TrimSpace(testkit.Run(t, "bash", "-ec", "cd "+dir+"; "+line))
	}
	shell(`head -c 2M /dev/urandom >image; xz -0k image; sha256sum image.xz >image.xz.sha256
		head -c 1000 image.xz >cut.xz; cp image.xz.sha256 cut.xz.sha256; truncate -s 8M card; truncate -s 1M small; mkdir mounted`)
	attach := func(file string) string {
		output, err := exec.Command("losetup", "--find", "--show", dir+"/"+file).Output()
		if err != nil {
			t.Skip("this user can make no loop device:", err)
		}
		device := strings.TrimSpace(string(output))
		t.Cleanup(func() { _ = exec.Command("losetup", "--detach", device).Run() })
		return device
	}
	card, small := attach("card"), attach("small")
	expect := func(image, device, fixed, answer, want string) {
		t.Helper()
		cmd := exec.Command("../../scripts/flash", dir+"/"+image, device)
		cmd.Env, cmd.Stdin = append(os.Environ(), "FIXED="+fixed), strings.NewReader(answer)
		output, err := cmd.CombinedOutput()
		written := shell("cmp -sn 2M image card && echo yes || true") == "yes"
		if success := want == "verified"; !strings.Contains(string(output), want) || (err == nil) != success || written != success {
			t.Errorf("want %q, got %v, written %v:\n%s", want, err, written, output)
		}
	}
	expect("image.xz", card, "", "yes\n", "not removable")
	expect("image.xz", dir+"/card", "yes", "yes\n", "not a disk")
	expect("image.xz", small, "yes", "yes\n", "too small")
	expect("cut.xz", card, "yes", "yes\n", "does not match")
	expect("image.xz", card, "yes", "", "nothing was written")
	if exec.Command("mke2fs", "-q", "-t", "ext4", card).Run() == nil && exec.Command("mount", card, dir+"/mounted").Run() == nil {
		expect("image.xz", card, "yes", "yes\n", "is mounted")
		shell("umount mounted")
	}
	expect("image.xz", card, "yes", "yes\n", "verified")
}
