package httpapi

import (
	"fmt"
	"net"
)

// Check returns what Serve would refuse of an address and a token, without listening.
func Check(address, token string) error {
	address, err := listenAddress(address, token)
	if err != nil {
		return err
	}
	_, port, _ := net.SplitHostPort(address) // listenAddress has split it
	if _, err := net.LookupPort("tcp", port); err != nil {
		return fmt.Errorf("the http port %q is not a number up to 65535", port)
	}
	return nil
}
