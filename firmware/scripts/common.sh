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
# BUILD orders versions that have no numbers.
BUILD=${BUILD:-$(TZ=UTC git log -1 --format=%cd --date=format-local:%Y%m%d%H%M%S 2>/dev/null || date -u +%Y%m%d%H%M%S)}

# sample NAME prints a settings file with every key at its default.
sample() { env -u GOARCH -u CC -u CGO_CPPFLAGS -u CGO_LDFLAGS go run -trimpath ./firmware/internal/playoutd-setup sample "$1"; }

# put_samples FOLDER writes the settings files of a boot partition, with Windows's line ends.
put_samples() { for name in playoutd.toml system.toml; do sample $name | sed 's/$/\r/' >"$1/$name"; done; }

# build_setup ARCH ROOT
build_setup() { GOARCH=$1 CGO_ENABLED=0 go build -trimpath -ldflags '-s -w' -o "$2/usr/libexec/playoutd/" ./firmware/internal/playoutd-setup; }

# enable ROOT TARGET UNIT...
enable() {
	local units=$1/etc/systemd/system unit
	mkdir -p "$units/$2.wants"
	for unit in "${@:3}"; do
		if [[ -e $units/$unit ]]; then ln -sf "../$unit" "$units/$2.wants"; else ln -sf "/usr/lib/systemd/system/$unit" "$units/$2.wants"; fi
	done
}

# link_services ROOT starts what every image runs, and leads /etc to what is made at each start.
link_services() {
	mkdir -p "$1"/{data/media,media/usb}
	ln -sf ../run/systemd/resolve/stub-resolv.conf "$1/etc/resolv.conf"
	ln -sf ../run/playoutd-setup/localtime "$1/etc/localtime"
	ln -sf /usr/lib/systemd/system/multi-user.target "$1/etc/systemd/system/default.target"
	enable "$1" sysinit.target playoutd-setup.service systemd-{resolved,timesyncd}.service
	enable "$1" multi-user.target playoutd{,-ptp}.service ssh.service systemd-networkd.service
}

# make_data FILE makes the data partition, small and able to grow to any size.
make_data() { mke2fs -q -t ext4 -L playoutd-data -b 4096 -N 1024 -m 0 -J size=16 -O meta_bg,^resize_inode "$1" 64M >/dev/null; }

# pack FILE compresses an image, and writes its checksum.
pack() (
	cd "$(dirname "$1")"
	xz -1 -T0 --force "${1##*/}"
	sha256sum "${1##*/}.xz" >"${1##*/}.xz.sha256"
	echo "$1.xz: $(($(stat -c %s "${1##*/}.xz") / 1000000)) MB"
)

IMAGE_TREE=build/trees/image
