"""The simulation: customer streams, the SimPy world and the compiled loop."""
