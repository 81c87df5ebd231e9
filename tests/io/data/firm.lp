\ The same player as in the MPS file.
Maximize
 profit: - 3 open + 1.5 trucks + 6 make + 0 stock + 7 + [ - 2 make ^ 2 + 2 trucks * make ] / 2
Subject To
 budget: 2 open + 4 trucks + 0.5 stock <= 1000
 most: trucks - make <= 1
 least: trucks - make >= -2
 balance: make - stock = 1
Bounds
 trucks <= 4
 stock free
Binary
 open
General
 trucks
End
