* ENCODING=ISO-8859-1
NAME          
ROWS
 N  obj1    
 G  row0    
 E  row1    
 G  row2    
 L  row3    
 L  row4    
COLUMNS
    MARK0000  'MARKER'                 'INTORG'
    x[1,-2]   obj1                           -1
    x[1,-2]   row1                            1
    x[1,-2]   row2                           -3
    x[1,-2]   row4                           -1
    free      obj1                            2
    free      row1                            1
    free      row2                         1e-7
    free      row4                         1e-7
    A-C       obj1                           -3
    A-C       row1                           -3
    A-C       row3                          2.5
    A-C       row4                           -3
    MARK0001  'MARKER'                 'INTEND'
    p+q       obj1                            4
    p+q       row1                           -3
    p+q       row2                           -3
    MARK0002  'MARKER'                 'INTORG'
    inf       obj1                           -5
    inf       row1                          2.5
    inf       row2                           -3
    inf       row4                         1e-7
    MARK0003  'MARKER'                 'INTEND'
    2x        obj1                            6
    2x        row1                          2.5
    bin       obj1                           -7
    bin       row1                          2.5
    bin       row2                         1e-7
    bin       row3                            1
    bin       row4                           -1
    MARK0004  'MARKER'                 'INTORG'
    gen       obj1                            8
    gen       row1                           -1
    gen       row2                          2.5
    st        obj1                           -9
    st        row0                           -3
    st        row1                           -3
    st        row2                          2.5
    st        row3                           -3
    st        row4                         1e-7
    A-B       obj1                           10
    A-B       row1                         1e-7
    A-B       row2                           -1
    A-B       row4                         1e-7
    e1        obj1                          -11
    e1        row0                            1
    e1        row1                            1
    e1        row2                           -1
    e1        row4                          2.5
    MARK0005  'MARKER'                 'INTEND'
    end       obj1                           12
    end       row1                         1e-7
    end       row2                            1
    end       row4                          2.5
RHS
    rhs       row0                           -1
    rhs       row1                            2
    rhs       row2                           -3
    rhs       row4                      1000000
RANGES
    rng       row0                          5.5
BOUNDS
 BV bnd       x[1,-2] 
 LO bnd       free                           -4
 UP bnd       free                            7
 MI bnd       A-C     
 UP bnd       A-C                             6
 MI bnd       p+q     
 UP bnd       p+q                             0
 LI bnd       inf       0
 FX bnd       2x                              0
 FR bnd       bin     
 FX bnd       gen                             1
 FR bnd       st      
 LO bnd       A-B                             2
 FX bnd       e1                              1
 FX bnd       end                             3
QMATRIX
    inf       gen                            -3
    inf       st                            0.5
    gen       inf                            -3
    gen       gen                             2
    st        inf                           0.5
ENDATA
