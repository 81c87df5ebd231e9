*SENSE:Maximize
NAME          toy
ROWS
 N  OBJ
 G  row0_low
 L  row0
 E  row1
 G  row2
 L  row3
 L  row4
COLUMNS
    2x        row1       2.500000000000e+00
    2x        OBJ       -6.000000000000e+00
    MARK      'MARKER'                 'INTORG'
    A_B       row1       1.000000000000e-07
    A_B       row2      -1.000000000000e+00
    A_B       row4       1.000000000000e-07
    A_B       OBJ       -1.000000000000e+01
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    A_C       row1      -3.000000000000e+00
    A_C       row3       2.500000000000e+00
    A_C       row4      -3.000000000000e+00
    A_C       OBJ        3.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    bin       row1       2.500000000000e+00
    bin       row2       1.000000000000e-07
    bin       row3       1.000000000000e+00
    bin       row4      -1.000000000000e+00
    bin       OBJ        7.000000000000e+00
    MARK      'MARKER'                 'INTORG'
    e1        row0_low   1.000000000000e+00
    e1        row0       1.000000000000e+00
    e1        row1       1.000000000000e+00
    e1        row2      -1.000000000000e+00
    e1        row4       2.500000000000e+00
    e1        OBJ        1.100000000000e+01
    MARK      'MARKER'                 'INTEND'
    end       row1       1.000000000000e-07
    end       row2       1.000000000000e+00
    end       row4       2.500000000000e+00
    end       OBJ       -1.200000000000e+01
    MARK      'MARKER'                 'INTORG'
    free      row1       1.000000000000e+00
    free      row2       1.000000000000e-07
    free      row4       1.000000000000e-07
    free      OBJ       -2.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    gen       row1      -1.000000000000e+00
    gen       row2       2.500000000000e+00
    gen       OBJ       -8.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    inf       row1       2.500000000000e+00
    inf       row2      -3.000000000000e+00
    inf       row4       1.000000000000e-07
    inf       OBJ        5.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    p_q       row1      -3.000000000000e+00
    p_q       row2      -3.000000000000e+00
    p_q       OBJ       -4.000000000000e+00
    MARK      'MARKER'                 'INTORG'
    st        row0_low  -3.000000000000e+00
    st        row0      -3.000000000000e+00
    st        row1      -3.000000000000e+00
    st        row2       2.500000000000e+00
    st        row3      -3.000000000000e+00
    st        row4       1.000000000000e-07
    st        OBJ        9.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    x_1,_2_   row1       1.000000000000e+00
    x_1,_2_   row2      -3.000000000000e+00
    x_1,_2_   row4      -1.000000000000e+00
    x_1,_2_   OBJ        1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
RHS
    RHS       row0_low  -1.000000000000e+00
    RHS       row0       4.500000000000e+00
    RHS       row1       2.000000000000e+00
    RHS       row2      -3.000000000000e+00
    RHS       row3       0.000000000000e+00
    RHS       row4       1.000000000000e+06
BOUNDS
 FX BND       2x         0.000000000000e+00
 LO BND       A_B        2.000000000000e+00
 MI BND       A_C     
 UP BND       A_C        6.000000000000e+00
 FR BND       bin     
 FX BND       e1         1.000000000000e+00
 FX BND       end        3.000000000000e+00
 LO BND       free      -4.000000000000e+00
 UP BND       free       7.000000000000e+00
 FX BND       gen        1.000000000000e+00
 LO BND       inf        0.000000000000e+00
 MI BND       p_q     
 UP BND       p_q        0.000000000000e+00
 FR BND       st      
 BV BND       x_1,_2_ 
ENDATA
