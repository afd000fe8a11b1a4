"""Reading files of I/Q samples: SigMF, raw, Heimdall's, .npy and .mat."""
