"""What a model file says, as immutable records. Every later stage starts from these."""
