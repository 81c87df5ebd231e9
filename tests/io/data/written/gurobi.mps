NAME toy
OBJSENSE MAX
ROWS
 N  OBJ
 E  row0    
 E  row1    
 G  row2    
 L  row3    
 L  row4    
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    x[1,-2]   OBJ       1
    x[1,-2]   row1      1
    x[1,-2]   row2      -3
    x[1,-2]   row4      -1
    free      OBJ       -2
    free      row1      1
    free      row2      1e-07
    free      row4      1e-07
    A-C       OBJ       3
    A-C       row1      -3
    A-C       row3      2.5
    A-C       row4      -3
    MARKER    'MARKER'                 'INTEND'
    p+q       OBJ       -4
    p+q       row1      -3
    p+q       row2      -3
    MARKER    'MARKER'                 'INTORG'
    inf       OBJ       5
    inf       row1      2.5
    inf       row2      -3
    inf       row4      1e-07
    MARKER    'MARKER'                 'INTEND'
    2x        OBJ       -6
    2x        row1      2.5
    bin       OBJ       7
    bin       row1      2.5
    bin       row2      1e-07
    bin       row3      1
    bin       row4      -1
    MARKER    'MARKER'                 'INTORG'
    gen       OBJ       -8
    gen       row1      -1
    gen       row2      2.5
    st        OBJ       9
    st        row0      -3
    st        row1      -3
    st        row2      2.5
    st        row3      -3
    st        row4      1e-07
    A-B       OBJ       -10
    A-B       row1      1e-07
    A-B       row2      -1
    A-B       row4      1e-07
    e1        OBJ       11
    e1        row0      1
    e1        row1      1
    e1        row2      -1
    e1        row4      2.5
    MARKER    'MARKER'                 'INTEND'
    end       OBJ       -12
    end       row1      1e-07
    end       row2      1
    end       row4      2.5
    Rgrow0    row0      1
RHS
    RHS1      OBJ       2.5
    RHS1      row0      4.5
    RHS1      row1      2
    RHS1      row2      -3
    RHS1      row4      1000000
BOUNDS
* Note: variable lower bounds are 0 unless specified otherwise
 BV BND1      x[1,-2] 
 LO BND1      free      -4
 UP BND1      free      7
 MI BND1      A-C     
 UP BND1      A-C       6
 MI BND1      p+q     
 UP BND1      p+q       0
 LI BND1      inf       0
 FX BND1      2x        0
 FR BND1      bin     
 FX BND1      gen       1
 FR BND1      st      
 LI BND1      A-B       2
 FX BND1      e1        1
 FX BND1      end       3
 UP BND1      Rgrow0    5.5
QUADOBJ
    inf       gen       3
    inf       st        -0.5
    gen       gen       -2
ENDATA
