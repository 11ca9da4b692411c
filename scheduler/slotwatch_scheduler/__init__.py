"""Schedules that keep the fewest sensors on while every target is seen within its window."""
