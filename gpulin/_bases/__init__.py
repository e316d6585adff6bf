"""The bases, without their coefficients."""
