"""Conversion between protobuf messages and the plant model."""
