"""Profiles that the default method tries out of turn, where the game suggests one."""
