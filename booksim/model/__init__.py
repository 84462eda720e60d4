"""The network, its products and its demand: validated scenarios, and the arrays made from them."""
