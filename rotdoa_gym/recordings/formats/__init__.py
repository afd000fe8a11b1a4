"""Reading files of I/Q samples: SigMF, raw, .npy and .mat."""
