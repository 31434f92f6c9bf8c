package media

// TurnedOff is why a track that its own sender has turned off is skipped. Nobody expects it to play.
const TurnedOff = "its port is 0, which turns it off"
