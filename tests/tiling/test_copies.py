"""Tiles in dumps and on logical replicas, and through gridsql's own upgrades."""
