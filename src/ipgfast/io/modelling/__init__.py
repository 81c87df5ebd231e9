"""Models of Pyomo and gurobipy."""
