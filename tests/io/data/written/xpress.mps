* Names escaped using: @
* FICO Xpress v9.9.1, Community, written 6:27:31, Dec 20, 2026
* Written from user model (presolvestate=0x680061)
NAME          toy
OBJSENSE  MAXIMIZE
ROWS
 N  __OBJ___
 L  row0    
 E  row1    
 G  row2    
 L  row3    
 L  row4    
COLUMNS
    x[1,-2]   __OBJ___  1
    x[1,-2]   row1      1
    x[1,-2]   row2      -3
    x[1,-2]   row4      -1
    free      __OBJ___  -2
    free      row1      1
    free      row2      1e-07
    free      row4      1e-07
    A-C       __OBJ___  3
    A-C       row1      -3
    A-C       row3      2.5
    A-C       row4      -3
    p+q       __OBJ___  -4
    p+q       row1      -3
    p+q       row2      -3
    inf       __OBJ___  5
    inf       row1      2.5
    inf       row2      -3
    inf       row4      1e-07
    @_2x      __OBJ___  -6
    @_2x      row1      2.5
    bin       __OBJ___  7
    bin       row1      2.5
    bin       row2      1e-07
    bin       row3      1
    bin       row4      -1
    gen       __OBJ___  -8
    gen       row1      -1
    gen       row2      2.5
    st        __OBJ___  9
    st        row0      -3
    st        row1      -3
    st        row2      2.5
    st        row3      -3
    st        row4      1e-07
    A-B       __OBJ___  -10
    A-B       row1      1e-07
    A-B       row2      -1
    A-B       row4      1e-07
    e1        __OBJ___  11
    e1        row0      1
    e1        row1      1
    e1        row2      -1
    e1        row4      2.5
    end       __OBJ___  -12
    end       row1      1e-07
    end       row2      1
    end       row4      2.5
RHS
    RHS00001  __OBJ___  2.5
    RHS00001  row0      4.5
    RHS00001  row1      2
    RHS00001  row2      -3
    RHS00001  row4      1000000
RANGES
    RNG00001  row0      5.5
BOUNDS
 BV BND00001  x[1,-2] 
 UI BND00001  free      7
 LO BND00001  free      -4
 UI BND00001  A-C       6
 LO BND00001  A-C       -1e+20
 UP BND00001  p+q       0
 MI BND00001  p+q     
 LI BND00001  inf       -0
 FX BND00001  @_2x      0
 FR BND00001  bin     
 FX BND00001  gen       1
 UI BND00001  gen       1
 LO BND00001  gen       1
 UI BND00001  st        1e+20
 LO BND00001  st        -1e+20
 LI BND00001  A-B       2
 FX BND00001  e1        1
 UI BND00001  e1        1
 LO BND00001  e1        1
 FX BND00001  end       3
QUADOBJ
    inf       gen       3
    inf       st        -0.5
    gen       gen       -2
ENDATA
