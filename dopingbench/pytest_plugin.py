"""Simulated campaigns as pytest fixtures."""
