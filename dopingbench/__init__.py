"""A hardware-in-the-loop workbench that finds software doping."""
