"""Fitting phase-type laws to moments, shapes and samples."""
