// Package audio takes sound to a card or a file and tells when each frame is
// heard. It also has the steps on the way there: concealment of loss, channel
// mixing and variable-ratio resampling.
//
// Samples are interleaved float32 with full scale at 1. A frame is one sample
// for each channel. Rates run from 8 to 192 kHz, and channels from 1 to 16.
// Nothing allocates after construction.
//
// A sound card is driven by a helper process, which is the running program
// started again; importing this package is all that it needs.
package audio
