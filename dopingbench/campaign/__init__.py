"""A campaign: its folder, its loop and its findings. Nothing here knows the simulator."""
