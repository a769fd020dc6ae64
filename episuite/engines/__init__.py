"""The simulators. Kernels are serial, release the GIL, and work in bounded chunks."""
