"""What a rule must pass before a kernel runs it, since kernels check no bounds."""
