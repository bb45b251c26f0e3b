"""Checks on a result alone, made again whenever it is reanalysed."""
