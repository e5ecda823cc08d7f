"""One unit at a time, without a solver: its best schedules, and its best curves under ramps."""
