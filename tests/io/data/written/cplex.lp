\ENCODING=ISO-8859-1
\Problem name: 

Maximize
 obj1: x(1,m2)#0 - 2 free#1 + 3 AmC#2 - 4 ppq#3 + 5 inf#4 - 6 _2x#5 + 7 bin#6
       - 8 gen#7 + 9 st#8 - 10 AmB#9 + 11 _e1#10 - 12 _end#11
       + [ 6 inf#4 * gen#7 - inf#4 * st#8 - 2 gen#7 ^2 ] / 2 - 2.5
Subject To
 row0: - 3 st#8 + _e1#10 - Rgrow0  = -1
 row1: x(1,m2)#0 + free#1 - 3 AmC#2 - 3 ppq#3 + 2.5 inf#4 + 2.5 _2x#5
       + 2.5 bin#6 - gen#7 - 3 st#8 + 1e-7 AmB#9 + _e1#10 + 1e-7 _end#11  = 2
 row2: - 3 x(1,m2)#0 + 1e-7 free#1 - 3 ppq#3 - 3 inf#4 + 1e-7 bin#6 + 2.5 gen#7
       + 2.5 st#8 - AmB#9 - _e1#10 + _end#11 >= -3
 row3: 2.5 AmC#2 + bin#6 - 3 st#8 <= 0
 row4: - x(1,m2)#0 + 1e-7 free#1 - 3 AmC#2 + 1e-7 inf#4 - bin#6 + 1e-7 st#8
       + 1e-7 AmB#9 + 2.5 _e1#10 + 2.5 _end#11 <= 1000000
Bounds
 0 <= x(1,m2)#0 <= 1
-4 <= free#1 <= 7
 -Inf <= AmC#2 <= 6
 -Inf <= ppq#3 <= 0
      inf#4 >= 0
      _2x#5 = 0
      bin#6 Free
      gen#7 = 1
      st#8 Free
      AmB#9 >= 2
      _e1#10 = 1
      _end#11 = 3
 0 <= Rgrow0 <= 5.5
Binaries
 x(1,m2)#0 
Generals
 free#1  AmC#2  inf#4  gen#7  st#8  AmB#9  _e1#10 
End
