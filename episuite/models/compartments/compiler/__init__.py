"""From a resolved model to a graph of rates, and from that to machine code."""
