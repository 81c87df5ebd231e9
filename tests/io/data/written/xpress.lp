\Written from user model (presolvestate=0x680061)
\Names escaped using: @

\Problem name: toy                                                              
\FICO Xpress v9.9.1, Community, written 6:27:31, Dec 20, 2026

Maximize
__OBJ___: -2.5 + x@5B1,@2D2@5D - 2 free + 3 A@2DC - 4 p@2Bq + 5 inf - 6 @_2x + 7 @_bin
 - 8 @_gen + 9 @_st - 10 A@2DB + 11 e1 - 12 @_end + [ 6 inf * @_gen
 - inf * @_st - 2 @_gen^2 ] / 2

Subject To
row0: - 3 @_st + e1 <= 4.5 
          - 3 @_st + e1 >= -1 
row1: x@5B1,@2D2@5D + free - 3 A@2DC - 3 p@2Bq + 2.5 inf + 2.5 @_2x + 2.5 @_bin
          - @_gen - 3 @_st + 1e-07 A@2DB + e1 + 1e-07 @_end = 2 
row2: - 3 x@5B1,@2D2@5D + 1e-07 free - 3 p@2Bq - 3 inf + 1e-07 @_bin
          + 2.5 @_gen + 2.5 @_st - A@2DB - e1 + @_end >= -3 
row3: 2.5 A@2DC + @_bin - 3 @_st <= 0 
row4: - x@5B1,@2D2@5D + 1e-07 free - 3 A@2DC + 1e-07 inf - @_bin + 1e-07 @_st
          + 1e-07 A@2DB + 2.5 e1 + 2.5 @_end <= 1000000 

Bounds
-4 <= free <= 7 
-inf <= A@2DC <= 6 
-inf <= p@2Bq <= 0 
@_2x = 0 
@_bin free
@_gen = 1 
@_st free
A@2DB >= 2 
e1 = 1 
@_end = 3 

Generals
free A@2DC inf @_gen @_st A@2DB e1 

Binaries
x@5B1,@2D2@5D 

End
