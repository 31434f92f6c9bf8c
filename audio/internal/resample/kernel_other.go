//go:build !amd64 && !arm64

package resample

func fastestKernel() kernel { return portableKernel }
