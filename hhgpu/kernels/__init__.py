"""Kinds of kernel, their source, compilers and cache, and the records that they share."""
