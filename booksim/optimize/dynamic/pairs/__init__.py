"""Dynamic programs over two legs at a time, which correct the seat prices of the one-leg DPs."""
