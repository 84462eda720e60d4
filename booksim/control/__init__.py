"""Controllers: their protocol, what they see, the availability rules they can end in, and how they are found."""
