// Package cec turns a TV on and off by HDMI-CEC, through the kernel's ioctls
// (linux/cec.h). libcec would add a large C++ library for three messages.
package cec

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	getPhysicalAddress  = 0x80026101
	getLogicalAddresses = 0x805c6103
	setLogicalAddresses = 0xc05c6104
	transmit            = 0xc0386105

	tv, broadcast, unregistered = 0, 15, 15
	noPhysicalAddress           = 0xffff

	imageViewOn, standby, activeSource = 0x04, 0x36, 0x82

	version14, noVendor                            = 5, 0xffffffff
	playbackDevice, playbackAddress, playbackKinds = 4, 3, 0x10
	sentOK                                         = 1
)

// logicalAddresses is struct cec_log_addrs.
type logicalAddresses struct {
	address        [4]uint8
	mask           uint16
	version, count uint8
	vendor, flags  uint32
	name           [15]byte
	primaryType    [4]uint8
	addressType    [4]uint8
	allTypes       [4]uint8
	_              [4][12]uint8
}

// message is struct cec_msg.
type message struct {
	_      [2]uint64
	length uint32
	_      [3]uint32
	bytes  [16]byte
	_      [2]uint8
	status uint8
	_      [5]uint8
}

var (
	errNoAnswer = errors.New("the TV does not answer; turn on CEC in its menu (Anynet+, Bravia Sync, SimpLink), and check the cable")
	errNoTV     = errors.New("no TV is seen on this HDMI port; it may still be waking")
)

// adapter is an open /dev/cecN.
type adapter func(request uintptr, argument unsafe.Pointer) error

// SetPower puts the TV on standby, or wakes it and has it show this input. With
// "auto", it is enough that one of the board's ports reaches a TV.
func SetPower(device string, on bool) error {
	paths := []string{device}
	if strings.EqualFold(device, "auto") {
		if paths, _ = filepath.Glob("/dev/cec[0-9]*"); paths == nil { // the pattern is valid
			return errors.New("this machine has no /dev/cec0; remove the cec setting, or load the HDMI driver")
		}
	}
	var failures []error
	for _, path := range paths {
		if err := setPower(path, on); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", path, err))
		}
	}
	if len(failures) < len(paths) {
		return nil
	}
	return errors.Join(failures...)
}

func setPower(path string, on bool) error {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return errors.Unwrap(err)
	}
	defer file.Close()
	return adapter(func(request uintptr, argument unsafe.Pointer) error {
		if _, _, errno := unix.Syscall(unix.SYS_IOCTL, file.Fd(), request, uintptr(argument)); errno != 0 {
			return errno
		}
		return nil
	}).setPower(on)
}

func (a adapter) setPower(on bool) error {
	var physical uint16
	if err := a(getPhysicalAddress, unsafe.Pointer(&physical)); err != nil {
		return fmt.Errorf("it is no CEC adapter (%w); give auto or a device such as /dev/cec0", err)
	}
	self, err := a.claim()
	switch {
	case err != nil:
		return fmt.Errorf("cannot claim a CEC address: %w", err)
	case physical == noPhysicalAddress:
		if on { // some TVs drop hot-plug on standby, and this is the one message that may go without it
			_ = a.send(unregistered, tv, imageViewOn) // the caller tries again either way
		}
		return errNoTV
	case !on:
		return a.send(self, tv, standby)
	}
	if err := a.send(self, tv, imageViewOn); err != nil {
		return err
	}
	return a.send(self, broadcast, activeSource, byte(physical>>8), byte(physical))
}

// claim returns our logical address. The kernel keeps it after the file is closed.
func (a adapter) claim() (uint8, error) {
	var l logicalAddresses
	err := a(getLogicalAddresses, unsafe.Pointer(&l))
	if err == nil && l.count == 0 {
		l = logicalAddresses{version: version14, count: 1, vendor: noVendor}
		l.primaryType[0], l.addressType[0], l.allTypes[0] = playbackDevice, playbackAddress, playbackKinds
		copy(l.name[:], "playoutd")
		err = a(setLogicalAddresses, unsafe.Pointer(&l))
	}
	return min(l.address[0], unregistered), err
}

func (a adapter) send(from, to uint8, body ...byte) error {
	m := message{length: uint32(1 + len(body))}
	m.bytes[0] = from<<4 | to
	copy(m.bytes[1:], body)
	if err := a(transmit, unsafe.Pointer(&m)); err != nil {
		return fmt.Errorf("cannot send by CEC: %w", err)
	}
	if m.status&sentOK == 0 {
		return errNoAnswer
	}
	return nil
}
