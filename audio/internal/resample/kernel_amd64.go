package resample

import "golang.org/x/sys/cpu"

func fastestKernel() kernel {
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		return func(j job) { avx2Kernel(&j) }
	}
	return portableKernel
}

//go:noescape
func avx2Kernel(j *job)
