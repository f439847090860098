"""The sections of a report that only a replacement model has."""
