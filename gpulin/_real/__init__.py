"""The real roots in an interval, found without the others."""
