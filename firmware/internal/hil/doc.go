// Package hil holds the tests that `make hil` runs: on a board over SSH, or on
// the image in QEMU. They need the build tag hil.
package hil
