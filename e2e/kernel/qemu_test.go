//go:build hil

// Package kernel_test runs the player on real drivers in QEMU: vkms for screens,
// and gpio-sim. The guest's time is counted in instructions, so that timing there
// does not depend on the host's load.
package kernel_test

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/piffmpeg"
)

// run has no time limit but the test's, and shows the output as it comes.
func run(t *testing.T, folder, script string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "bash", "-euo", "pipefail", "-c", script)
	cmd.Dir, cmd.Stdout, cmd.Stderr = folder, os.Stdout, os.Stderr
	testkit.Must(t, cmd.Run())
}

// copyModules numbers them in the order of loading.
func copyModules(t *testing.T, root, to string) {
	releases, _ := filepath.Glob(root + "/lib/modules/*")
	listing := testkit.Run(t, "/sbin/modprobe", "-d", root, "-S", filepath.Base(releases[0]), "-a", "--show-depends",
		"9p", "9pnet_virtio", "gpio-sim", "drm_shmem_helper", "drm_client_lib")
	var paths []string
	for line := range strings.Lines(listing) {
		if words := strings.Fields(line); words[0] == "insmod" && !slices.Contains(paths, words[1]) {
			paths = append(paths, words[1])
			run(t, to, fmt.Sprintf("xz -dc %q >%02d.ko", words[1], len(paths)))
		}
	}
}

func TestInQEMU(t *testing.T) {
	kernel, err := filepath.Abs("../../build/kernel")
	testkit.Must(t, err)
	files, initramfs := kernel+"/files", t.TempDir()
	run(t, ".", fmt.Sprintf(`mkdir -p %[1]q %[2]q/modules
		go test -tags hil -vet=off -c -o %[1]q/ ../../display/internal/kms .
		cp init /bin/busybox %[3]q/vkms.ko %[2]q`, files, initramfs, kernel))
	copyModules(t, kernel+"/root", initramfs+"/modules")
	piffmpeg.Build(t, files)
	run(t, files, `for rate in pal ntsc; do
			ffmpeg -v error -y -f lavfi -i color=red:s=640x480:r=$rate:d=8 -c:v libx264 -preset ultrafast $rate.mkv
		done
		ffmpeg -v error -y -f lavfi -i 'color=red:s=640x480,drawbox=320:0:320:480:lime:fill,drawbox=0:240:640:240:blue:fill' -frames:v 1 -bf 0 key.h264`)

	tests := fmt.Sprintf(`cd %q; export PLAYOUTD=%q IN_GUEST=1 PATH=/usr/bin:/bin
		LD_LIBRARY_PATH=$PWD ./kms.test -test.v -test.run %[3]q || failed=1
		./kernel.test -test.v -test.run %[3]q && test -z "$failed"`, files, testkit.Playoutd(t), "^TestGuest"+cmp.Or(os.Getenv("RUN"), "."))
	testkit.Must(t, os.WriteFile(initramfs+"/tests", []byte(tests), 0o600))
	run(t, initramfs, fmt.Sprintf("find . | cpio --quiet -o -H newc >%q/initramfs", kernel))
	run(t, kernel, `qemu-system-x86_64 -nodefaults -display none -serial stdio -no-reboot -m 1G -icount shift=0,sleep=off \
		-kernel vmlinuz -initrd initramfs -append 'console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests video=Virtual-2:640x480@50' \
		-virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap </dev/null | tee console.log
		grep -q "The guest's tests passed" console.log`)
}
