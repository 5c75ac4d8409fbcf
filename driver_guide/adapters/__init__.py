"""Dynamometers: set by hand, over the AK protocol, over MQTT, or through a lab's own plug-in."""
