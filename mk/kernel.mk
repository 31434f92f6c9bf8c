.PHONY: test-kernel

test-kernel: build-native ## Test screens and GPIO on the kernel's vkms and gpio-sim, in QEMU (amd64)
	@scripts/need-packages ffmpeg qemu-system-x86 busybox-static cpio kmod xz-utils debian-archive-keyring
	e2e/kernel/fetch-kernel build/kernel
	$(GO_TEST) -tags hil -count 1 -v -timeout 30m -run '^TestInQEMU$$' ./e2e/kernel
