# Cross-builds, packages, the SD card's image, updates, and the tests on hardware.
# RELEASE is the Debian release whose libraries a cross-build uses.
RELEASE ?= 13
IMAGE ?= $(if $(BOARD),build/images/playoutd-$(BOARD).img.xz,$(wildcard build/images/*.img.xz))
BUNDLE ?= build/images/playoutd.raucb
KEY ?= $(HOME)/.config/playoutd/update-key.pem
CERT ?= $(HOME)/.config/playoutd/update-cert.pem
FIRMWARE := VERSION=$(VERSION) firmware/scripts
TEST_PACKAGES += xz-utils tzdata

ifneq ($(filter-out $(shell uname -m | sed 's/x86_64/amd64/; s/aarch64/arm64/'),$(GOARCH)),)
CROSS_BUILD := build-cross
# Tools for this machine are built on the way.
unexport GOARCH
else ifeq ($(GOARCH),arm64)
CROSS_BUILD := build-cross
endif

.PHONY: build-cross deb check-packages image release flash update-key bundle hil ci-firmware check-arm64-build check-arm64-engine

build-cross: build-setup
	$(FIRMWARE)/with-target $(RELEASE) $(GOARCH) $(GO_BUILD) -o bin/playoutd-$(GOARCH) ./cmd/playoutd

deb: build-setup ## Build packages for Debian 12 and 13 on amd64 and arm64; RELEASES= and ARCHES= choose
	@set -e; for release in $(or $(RELEASES),12 13); do for arch in $(or $(ARCHES),amd64 arm64); do \
		$(FIRMWARE)/make-deb $$release $$arch; done; done

# The kernel must hand the other architecture's programs to qemu-user; qemu-user-static arranges that under systemd.
check-packages: build-setup ## Install each package in a fresh Debian root and play with it; RELEASES= and ARCHES= choose
	@set -e; for release in $(or $(RELEASES),12 13); do for arch in $(or $(ARCHES),amd64 arm64); do \
		$(FIRMWARE)/check-package $$release $$arch; done; done

image: build-setup ## Build an SD card's image for BOARD=rpi3 or rpi4, or from BASE=raspios.img.xz
	@$(FIRMWARE)/make-image $(if $(BASE),raspios '$(BASE)','$(BOARD)')

release: build-setup ## Build the packages, images, bundle, checksums and list of components in build/release
	@$(FIRMWARE)/make-release '$(KEY)' '$(CERT)'

flash: ## Write the image to the card DEV=/dev/NAME and read it back
	@$(if $(word 2,$(IMAGE)),$(error There are several images; give BOARD=rpi3, rpi4 or raspios))
	@$(FIRMWARE)/flash '$(or $(IMAGE),build/images/playoutd-BOARD.img.xz)' '$(DEV)'

update-key: ## Make your own key for signing updates
	@$(FIRMWARE)/make-key '$(KEY)' '$(CERT)'

bundle: build-setup ## Build an update for the image, signed with your key
	@$(FIRMWARE)/make-bundle '$(KEY)' '$(CERT)' '$(BUNDLE)'

hil: build-setup ## Test the board HOST=user@board; with no host, boot, play and update the image in QEMU
	@scripts/need-packages openssh-client ffmpeg $(if $(HIL_HOST),,qemu-system-arm mtools socat)
	HIL_HOST='$(HIL_HOST)' go test -tags hil -count 1 -timeout 2h -parallel 16 -v -run '$(if $(HIL_HOST),TestBoard,$(or $(RUN),.))' ./firmware/internal/hil

# Some shells put their own machine's name in HOST.
HIL_HOST := $(if $(filter command line,$(origin HOST)),$(HOST))

# The engine needs no C, so its tests run while the cross-build's libraries are fetched.
ci-firmware: build-setup ## Cross-build, test the engine under qemu-user, and try the package
	@scripts/need-packages qemu-user gcc-aarch64-linux-gnu mmdebstrap debian-archive-keyring ffmpeg curl
	@$(MAKE) --no-print-directory -j2 check-arm64-build check-arm64-engine
	$(FIRMWARE)/check-package

check-arm64-build:
	@$(MAKE) --no-print-directory build GOARCH=arm64
	$(FIRMWARE)/with-target $(RELEASE) arm64 qemu-aarch64 bin/playoutd-arm64 version

check-arm64-engine:
	GOARCH=arm64 CGO_ENABLED=0 go test -vet=off -short -exec qemu-aarch64 ./syncengine/...
