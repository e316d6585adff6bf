"""The jobs that intersections are for, on tables of spans."""
