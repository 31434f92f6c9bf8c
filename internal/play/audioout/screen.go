package audioout

// FollowScreen takes the connector on which a mode has just been set. Sound
// that goes by HDMI moves there, and starts afresh.
func (o *Output) FollowScreen(connector string) { o.connector.Store(&connector) }
