package resample

func fastestKernel() kernel { return portableKernel }
