"""A test cell with people in it: its settings, and the wiring of car, rollers, analyser and displays."""
