"""A test cell spread over several machines. The topics and their messages are in docs/mqtt.md."""
