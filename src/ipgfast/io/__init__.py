"""Ways in and out: files, and the models of Pyomo and gurobipy."""
