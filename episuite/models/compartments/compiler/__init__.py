"""From a resolved model to an expression graph of its rates, and from that to machine code."""
