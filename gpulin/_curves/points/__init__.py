"""Questions about points: how often curves wind round them, and where curves come nearest."""
