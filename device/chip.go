package device

import (
	"fmt"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
	"periph.io/x/conn/v3/gpio"
)

// The commands and flags of the kernel's linux/gpio.h.
const (
	cmdLineInfo, cmdRequest, cmdConfigure, cmdGetValues, cmdSetValues = 0x05, 0x07, 0x0d, 0x0e, 0x0f

	flagInput, flagOutput, flagPullUp, flagPullDown = 1 << 2, 1 << 3, 1 << 8, 1 << 9
	attributeOutputValues                           = 2
)

func gpioCall[T any](fd, command uintptr, argument *T) error {
	const readWrite = 3 << 30
	return ioctl(fd, readWrite|unsafe.Sizeof(*argument)<<16|0xb4<<8|command, unsafe.Pointer(argument))
}

func ioctl(fd, request uintptr, argument unsafe.Pointer) error {
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, fd, request, uintptr(argument)); errno != 0 {
		return errno
	}
	return nil
}

// chip is a GPIO character device.
type chip struct {
	path, name, label string
	lines             []string // their names
}

func readChip(path string) (chip, error) {
	file, err := os.Open(path)
	if err != nil {
		return chip{}, err
	}
	defer file.Close()
	var info unix.GPIOChipInfo
	err = ioctl(file.Fd(), unix.GPIO_GET_CHIPINFO_IOCTL, unsafe.Pointer(&info))
	c := chip{path: path, name: unix.ByteSliceToString(info.Name[:]), label: unix.ByteSliceToString(info.Label[:])}
	for offset := uint32(0); offset < info.Lines && err == nil; offset++ {
		line := unix.GPIOV2LineInfo{Offset: offset}
		err = gpioCall(file.Fd(), cmdLineInfo, &line)
		c.lines = append(c.lines, unix.ByteSliceToString(line.Name[:]))
	}
	if err != nil {
		return c, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

// chipPin is one line of a chip. It is requested on first use.
type chipPin struct {
	path    string
	offset  uint32
	request *os.File
	flags   uint64
	values  unix.GPIOV2LineValues
}

func (p *chipPin) configure(flags uint64, level gpio.Level) (err error) {
	config := unix.GPIOV2LineConfig{Flags: flags}
	if flags == flagOutput && level { // so that it never dips
		config.Num_attrs = 1
		config.Attrs[0] = unix.GPIOV2LineConfigAttribute{Attr: unix.GPIOV2LineAttribute{Id: attributeOutputValues, Flags: 1}, Mask: 1}
	}
	if p.request != nil {
		err = gpioCall(p.request.Fd(), cmdConfigure, &config)
	} else {
		err = p.claim(&config)
	}
	if err != nil {
		return fmt.Errorf("line %d of %s: %w", p.offset, p.path, err)
	}
	p.flags = flags
	return nil
}

func (p *chipPin) claim(config *unix.GPIOV2LineConfig) error {
	file, err := os.Open(p.path)
	if err != nil {
		return err
	}
	defer file.Close()
	request := unix.GPIOV2LineRequest{Offsets: [64]uint32{p.offset}, Num_lines: 1, Config: *config}
	copy(request.Consumer[:], "playoutd")
	if err = gpioCall(file.Fd(), cmdRequest, &request); err == nil {
		p.request = os.NewFile(uintptr(request.Fd), p.path)
	}
	return err
}

func (p *chipPin) In(pull gpio.Pull, _ gpio.Edge) error {
	if pull == gpio.PullUp {
		return p.configure(flagInput|flagPullUp, gpio.Low)
	}
	return p.configure(flagInput|flagPullDown, gpio.Low)
}

func (p *chipPin) Out(level gpio.Level) error {
	if p.flags != flagOutput {
		return p.configure(flagOutput, level)
	}
	if p.values = (unix.GPIOV2LineValues{Mask: 1}); level {
		p.values.Bits = 1
	}
	return gpioCall(p.request.Fd(), cmdSetValues, &p.values)
}

// Read takes a line that cannot be read for low.
func (p *chipPin) Read() gpio.Level {
	p.values = unix.GPIOV2LineValues{Mask: 1}
	return gpioCall(p.request.Fd(), cmdGetValues, &p.values) == nil && p.values.Bits&1 != 0
}

func (p *chipPin) Close() {
	_ = p.request.Close() // it may never have been made
	p.request, p.flags = nil, 0
}
