"""The examples and the losses of the networks that find beats in a signal."""
