package stats

// Add adds another stream's counters, and leaves the measurements.
func (n *Network) Add(other *Network) {
	n.Packets += other.Packets
	n.Bytes += other.Bytes
	n.Lost += other.Lost
	n.Repaired += other.Repaired
	n.Requested += other.Requested
	n.Late += other.Late
	n.Duplicates += other.Duplicates
	n.Malformed += other.Malformed
	n.Foreign += other.Foreign
	n.Overflow += other.Overflow
	n.Restarts += other.Restarts
	n.Redundancy.Add(&other.Redundancy)
}

// AddPresented adds another session's counters of decoding and presentation.
func (r *Report) AddPresented(other *Report) {
	a, v := &r.Audio, &r.Video
	a.SecondsPlayed += other.Audio.SecondsPlayed
	a.SecondsConcealed += other.Audio.SecondsConcealed
	a.SecondsSkipped += other.Audio.SecondsSkipped
	a.Opus.SecondsRecovered += other.Audio.Opus.SecondsRecovered
	a.Opus.SecondsConcealed += other.Audio.Opus.SecondsConcealed
	a.Underruns += other.Audio.Underruns
	a.DecodeErrors += other.Audio.DecodeErrors
	v.FramesDecoded += other.Video.FramesDecoded
	v.FramesShown += other.Video.FramesShown
	v.FramesSkipped += other.Video.FramesSkipped
	v.FramesDamaged += other.Video.FramesDamaged
	v.FramesDamagedShown += other.Video.FramesDamagedShown
	v.FramesRepeated += other.Video.FramesRepeated
	v.DecodeErrors += other.Video.DecodeErrors
	r.Sync.Reschedules += other.Sync.Reschedules
}
