"""Neuron models as data: from a model file to a checked model and its header for the kernels."""
