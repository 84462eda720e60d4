"""Dynamic programs over one leg, two legs and the whole network, and the bounds that they give."""
