"""Models fitted by variational EM."""
