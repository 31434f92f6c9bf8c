package resample

func fastestKernel() kernel { return func(j job) { neonKernel(&j) } }

//go:noescape
func neonKernel(j *job)
