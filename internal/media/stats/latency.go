package stats

// LatencyParts divides the latency of the medium that needs the most.
type LatencyParts struct {
	NetworkMS      float64 `json:"network_ms"`       // a packet's length, and how late packets come
	JitterBufferMS float64 `json:"jitter_buffer_ms"` // what is left, for repair and as a margin
	DecodingMS     float64 `json:"decoding_ms"`
	DeviceMS       float64 `json:"device_ms"` // its buffer, and the reserve for the machine's stalls
}
