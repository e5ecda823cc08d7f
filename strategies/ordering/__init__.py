"""Orders that let the market choose the commitment, made from a unit's best schedules."""
