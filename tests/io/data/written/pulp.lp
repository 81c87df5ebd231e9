\* toy *\
Maximize
OBJ: - 6 2x - 10 A_B + 3 A_C + 7 bin + 11 e1 - 12 end - 2 free - 8 gen + 5 inf
 - 4 p_q + 9 st + x_1,_2_
Subject To
row0: e1 - 3 st <= 4.5
row0_low: e1 - 3 st >= -1
row1: 2.5 2x + 1e-07 A_B - 3 A_C + 2.5 bin + e1 + 1e-07 end + free - gen
 + 2.5 inf - 3 p_q - 3 st + x_1,_2_ = 2
row2: - A_B + 1e-07 bin - e1 + end + 1e-07 free + 2.5 gen - 3 inf - 3 p_q
 + 2.5 st - 3 x_1,_2_ >= -3
row3: 2.5 A_C + bin - 3 st <= 0
row4: 1e-07 A_B - 3 A_C - bin + 2.5 e1 + 2.5 end + 1e-07 free + 1e-07 inf
 + 1e-07 st - x_1,_2_ <= 1000000
Bounds
 2x = 0
 2 <= A_B
 -inf <= A_C <= 6
 bin free
 e1 = 1
 end = 3
 -4 <= free <= 7
 gen = 1
 0 <= inf
 -inf <= p_q <= 0
 st free
Generals
A_B
A_C
e1
free
gen
inf
st
Binaries
x_1,_2_
End
