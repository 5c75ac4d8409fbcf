"""The driver's display and the operator's view, as web pages."""
