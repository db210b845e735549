"""Source FMUs: one file of ISO C, made from the C of the kernels and of the FMI layer."""
