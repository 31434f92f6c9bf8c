package kms

import (
	"encoding/binary"
	"unsafe"
)

// This file mirrors the kernel's drm.h, drm_mode.h and drm_fourcc.h.

// Command numbers. An ioctl's request adds the direction and the argument's size.
const (
	cmdCloseHandle     = 0x09
	cmdSetClientCap    = 0x0d
	cmdImport          = 0x2e
	cmdGetSequence     = 0x3b
	cmdGetResources    = 0xa0
	cmdGetEncoder      = 0xa6
	cmdGetConnector    = 0xa7
	cmdGetProperty     = 0xaa
	cmdGetBlob         = 0xac
	cmdRemoveFB        = 0xaf
	cmdCreateDumb      = 0xb2
	cmdMapDumb         = 0xb3
	cmdDestroyDumb     = 0xb4
	cmdGetPlanes       = 0xb5
	cmdGetPlane        = 0xb6
	cmdAddFB2          = 0xb8
	cmdGetProperties   = 0xb9
	cmdAtomic          = 0xbc
	cmdCreateBlob      = 0xbd
	cmdDestroyBlob     = 0xbe
	capUniversalPlanes = 2
	capAtomic          = 3
)

const (
	flagFlipEvent    = 0x001
	flagTestOnly     = 0x100
	flagNonblock     = 0x200
	flagAllowModeset = 0x400
	flagModifiers    = 0x002 // of a framebuffer

	connected    = 1
	disconnected = 2
	undetectable = 3

	modePreferred   = 1 << 3
	modeUserDefined = 1 << 5
	modeInterlaced  = 1 << 4

	planeOverlay = 0
	planePrimary = 1

	propertyEnum      = 1 << 3
	eventFlipComplete = 2
)

// Format is a fourcc code.
type Format uint32

// The formats that buffers come in.
const (
	XRGB   Format = 'X' | 'R'<<8 | '2'<<16 | '4'<<24
	YUV420 Format = 'Y' | 'U'<<8 | '1'<<16 | '2'<<24
	NV12   Format = 'N' | 'V'<<8 | '1'<<16 | '2'<<24
)

func (f Format) String() string { return string(binary.LittleEndian.AppendUint32(nil, uint32(f))) }

func request(command, size uintptr) uintptr {
	const write, read = 1 << 30, 2 << 30
	if command == cmdSetClientCap || command == cmdCloseHandle {
		return write | size<<16 | 'd'<<8 | command
	}
	return read | write | size<<16 | 'd'<<8 | command
}

// address is a pointer in a 64-bit little-endian field. The collector sees it,
// so what it points to neither moves nor dies during a call.
type address [8 / unsafe.Sizeof(uintptr(0))]unsafe.Pointer

func addressOf[T any](items []T) address { return address{unsafe.Pointer(unsafe.SliceData(items))} }

type clientCap struct{ capability, value uint64 }

type getSequence struct {
	crtc, _ uint32
	_, _    uint64 // the latest vblank's number and time
}

type cardResources struct {
	fbs, crtcs, connectors, encoders                 address
	fbCount, crtcCount, connectorCount, encoderCount uint32
	minWidth, maxWidth, minHeight, maxHeight         uint32
}

type modeInfo struct {
	kHz                                         uint32
	width, hSyncStart, hSyncEnd, hTotal, hSkew  uint16
	height, vSyncStart, vSyncEnd, vTotal, vScan uint16
	refresh, flags, kind                        uint32
	name                                        [32]byte
}

type getEncoder struct{ id, kind, crtc, possibleCRTCs, possibleClones uint32 }

type getConnector struct {
	encoders, modes, properties, values        address
	modeCount, propertyCount, encoderCount     uint32
	encoder, id, kind, kindID                  uint32
	connection, mmWidth, mmHeight, subpixel, _ uint32
}

type getProperty struct {
	values, enums         address
	id, flags             uint32
	name                  [32]byte
	valueCount, enumCount uint32
}

type propertyEnumEntry struct {
	value uint64
	name  [32]byte
}

type getProperties struct {
	ids, values            address
	count, object, kind, _ uint32
}

type getPlanes struct {
	ids      address
	count, _ uint32
}

type getPlane struct {
	id, crtc, fb, possibleCRTCs, gammaSize, formatCount uint32
	formats                                             address
}

type createDumb struct {
	height, width, bitsPerPixel, flags, handle, pitch uint32
	size                                              uint64
}

type mapDumb struct {
	handle, _ uint32
	offset    uint64
}

type addFB2 struct {
	id, width, height         uint32
	format                    Format
	flags                     uint32
	handles, pitches, offsets [4]uint32
	_                         uint32
	modifiers                 [4]uint64
}

type createBlob struct {
	data       address
	length, id uint32
}

type getBlob struct {
	id, length uint32
	data       address
}

type primeHandle struct {
	handle, _ uint32
	fd        int32
}

type closeHandle struct{ handle, _ uint32 }

type atomicCommit struct {
	flags, objectCount                  uint32
	objects, counts, properties, values address
	_, userData                         uint64
}

type vblankEvent struct {
	kind, length                          uint32
	userData                              uint64
	seconds, microseconds, sequence, crtc uint32
}
