# Shared by the scripts in this folder, which run from the top of the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
export LC_ALL=C PATH=$PATH:/usr/sbin:/sbin
umask 022

die() {
	echo "$(basename "$0"): $*" >&2
	exit 1
}

# codename RELEASE
codename() {
	case $1 in
	12) echo bookworm ;;
	13) echo trixie ;;
	*) die "Debian $1 is not supported; give RELEASE=12 or RELEASE=13" ;;
	esac
}

# triplet ARCH
triplet() {
	case $1 in
	amd64) echo x86_64-linux-gnu ;;
	arm64) echo aarch64-linux-gnu ;;
	*) die "$1 is not supported; give amd64 or arm64" ;;
	esac
}

# VERSION is a tag such as v1.2.0, or else a commit.
VERSION=${VERSION:-$(git describe --tags --always --dirty 2>/dev/null || echo unknown)}

# sample NAME prints a settings file with every key at its default.
sample() { env -u GOARCH -u CC -u CGO_CPPFLAGS -u CGO_LDFLAGS go run -trimpath ./firmware/internal/playoutd-setup sample "$1"; }

IMAGE_TREE=build/trees/image
