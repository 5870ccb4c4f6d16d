"""Carrying out a command's runs, on threads or a cluster, into a folder."""
