\ Model toy
\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  x[1,-2] - 2 free + 3 A-C - 4 p+q + 5 inf - 6 2x + 7 bin - 8 gen + 9 st
   - 10 A-B + 11 e1 - 12 end - 2.5 Constant + [ 6 inf * gen - inf * st
   - 2 gen ^2 ] / 2 
Subject To
 row0: - 3 st + e1 + Rgrow0 = 4.5
 row1: x[1,-2] + free - 3 A-C - 3 p+q + 2.5 inf + 2.5 2x + 2.5 bin - gen
   - 3 st + 1e-07 A-B + e1 + 1e-07 end = 2
 row2: - 3 x[1,-2] + 1e-07 free - 3 p+q - 3 inf + 1e-07 bin + 2.5 gen
   + 2.5 st - A-B - e1 + end >= -3
 row3: 2.5 A-C + bin - 3 st <= 0
 row4: - x[1,-2] + 1e-07 free - 3 A-C + 1e-07 inf - bin + 1e-07 st
   + 1e-07 A-B + 2.5 e1 + 2.5 end <= 1e+06
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 -4 <= free <= 7
 -infinity <= A-C <= 6
 -infinity <= p+q <= 0
 2x = 0
 bin free
 gen = 1
 st free
 A-B >= 2
 e1 = 1
 end = 3
 Rgrow0 <= 5.5
 Constant = 1
Binaries
 x[1,-2]
Generals
 free A-C inf gen st A-B e1
End
