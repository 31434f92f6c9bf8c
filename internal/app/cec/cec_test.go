package cec

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// fake is an adapter with a TV behind it. Its checks follow Linux's
// drivers/media/cec/core: cec_adap_s_log_addrs in cec-api.c, and cec_transmit_msg_fh in cec-adap.c.
type fake struct {
	addresses logicalAddresses
	deaf      bool
	dropsHPD  bool // on standby
	on        bool
	input     uint16
}

const port = 0x2000

func (f *fake) physical() uint16 {
	if f.dropsHPD && !f.on {
		return noPhysicalAddress
	}
	return port
}

func (f *fake) ioctl(request uintptr, argument unsafe.Pointer) error {
	switch request {
	case getPhysicalAddress:
		*(*uint16)(argument) = f.physical()
		return nil
	case transmit:
		return f.transmit((*message)(argument))
	case setLogicalAddresses:
		if f.addresses.count > 0 {
			return unix.EBUSY
		}
		if f.addresses = *(*logicalAddresses)(argument); f.addresses.version < version14 {
			return unix.EINVAL
		}
	}
	if f.addresses.address[0] = 0xff; f.configured() {
		f.addresses.address[0] = 8 // another player has 4
	}
	*(*logicalAddresses)(argument) = f.addresses
	return nil
}

func (f *fake) configured() bool { return f.addresses.count > 0 && f.physical() != noPhysicalAddress }

func (f *fake) transmit(m *message) error {
	from, to, opcode := m.bytes[0]>>4, m.bytes[0]&15, m.bytes[1]
	switch m.status = sentOK; {
	case f.addresses.count == 0:
		return unix.EPERM
	case f.configured() && from != 8:
		return unix.EINVAL
	case !f.configured() && (m.length > 2 || to != tv || opcode != imageViewOn):
		return unix.ENONET
	case f.deaf && to != broadcast:
		m.status = 0x24 // NACK, and out of retries
	case to == tv && m.length == 2:
		f.on = opcode == 0x04 || f.on && opcode != 0x36
	case to == broadcast && opcode == 0x82 && m.length == 4 && f.on:
		f.input = uint16(m.bytes[2])<<8 | uint16(m.bytes[3])
	}
	return nil
}

func TestTheTVWakesShowsUsAndSleeps(t *testing.T) {
	for _, f := range []*fake{{}, {dropsHPD: true}} {
		for range 2 {
			err := adapter(f.ioctl).setPower(true)
			if f.dropsHPD && errors.Is(err, errNoTV) {
				err = adapter(f.ioctl).setPower(true)
			}
			if err != nil || !f.on || f.input != port {
				t.Fatalf("%v: %+v", err, f)
			}
			if f.input = 0; adapter(f.ioctl).setPower(false) != nil || f.on {
				t.Fatalf("it stays on: %+v", f)
			}
		}
	}
	if err := adapter((&fake{deaf: true}).ioctl).setPower(true); !errors.Is(err, errNoAnswer) {
		t.Errorf("a TV without CEC gave %v", err)
	}
}

func TestTheLayoutIsTheKernels(t *testing.T) {
	var m message
	var l logicalAddresses
	source := "#include <stddef.h>\n#include <sys/ioctl.h>\n#include <linux/cec.h>\n"
	for name, value := range map[string]uintptr{
		"CEC_ADAP_G_PHYS_ADDR": getPhysicalAddress, "CEC_ADAP_G_LOG_ADDRS": getLogicalAddresses,
		"CEC_ADAP_S_LOG_ADDRS": setLogicalAddresses, "CEC_TRANSMIT": transmit,
		"CEC_MSG_IMAGE_VIEW_ON": imageViewOn, "CEC_MSG_STANDBY": standby, "CEC_MSG_ACTIVE_SOURCE": activeSource,
		"CEC_OP_CEC_VERSION_1_4": version14, "CEC_OP_PRIM_DEVTYPE_PLAYBACK": playbackDevice, "CEC_TX_STATUS_OK": sentOK,
		"CEC_LOG_ADDR_TYPE_PLAYBACK": playbackAddress, "CEC_OP_ALL_DEVTYPE_PLAYBACK": playbackKinds,
		"sizeof(struct cec_msg)": unsafe.Sizeof(m), "offsetof(struct cec_msg, len)": unsafe.Offsetof(m.length),
		"offsetof(struct cec_msg, msg)": unsafe.Offsetof(m.bytes), "offsetof(struct cec_msg, tx_status)": unsafe.Offsetof(m.status),
		"sizeof(struct cec_log_addrs)": unsafe.Sizeof(l), "offsetof(struct cec_log_addrs, num_log_addrs)": unsafe.Offsetof(l.count),
		"offsetof(struct cec_log_addrs, log_addr_type)": unsafe.Offsetof(l.addressType),
	} {
		source += fmt.Sprintf("_Static_assert(%s == %du, %[1]q);\n", name, value)
	}
	path := filepath.Join(t.TempDir(), "layout.c")
	testkit.Must(t, os.WriteFile(path, []byte(source), 0o600))
	testkit.Run(t, "cc", "-fsyntax-only", path)
}
