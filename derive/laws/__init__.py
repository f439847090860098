"""The laws of clocks."""
