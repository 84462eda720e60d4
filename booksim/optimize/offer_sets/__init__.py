"""The best set of products to show one shopper, given a margin for each."""
