package destination

import (
	"fmt"
	"os"
)

// checkOutputs refuses to replace an input, or a device such as /dev/null.
func checkOutputs(outputs, inputs []string) error {
	for _, output := range outputs {
		written, err := os.Stat(output)
		if err != nil {
			continue // it is new, or writing it will say what is wrong
		}
		if !written.Mode().IsRegular() {
			return fmt.Errorf("%s is not a plain file; name one that can be replaced", output)
		}
		for _, input := range inputs {
			if read, err := os.Stat(input); err == nil && os.SameFile(read, written) {
				return fmt.Errorf("%s is the input too and would be lost; write to another file", output)
			}
		}
	}
	return nil
}
