package stats

// Update is what the image's updater says.
type Update struct {
	Running string `json:"running"` // the system's version
	// Outcome is that of the last update: installing, trial, updated, rolled-back or failed.
	Outcome   string `json:"outcome,omitempty"`
	Version   string `json:"version,omitempty"` // of the last update
	Reason    string `json:"reason,omitempty"`  // why it failed or was rolled back
	LastCheck string `json:"last_check,omitempty"`
}
