"""Whether one curve goes over to the other side of another."""
