"""Branch and bound on semidefinite relaxations, for binary games with many products."""
