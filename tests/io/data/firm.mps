* Every section that a player can have.
NAME          firm
OBJSENSE
    MAX
ROWS
 N  profit
 L  budget
 G  demand
 E  balance
COLUMNS
    MARKER    'MARKER'   'INTORG'
    open      profit     -3         budget     2
    trucks    profit     1.5        budget     4
    trucks    demand     1
    MARKER    'MARKER'   'INTEND'
    make      profit     6          demand     -1
    make      balance    1
    stock     balance    -1         budget     0.5
RHS
    rhs       profit     -7         budget     1000
    rhs       demand     -2         balance    1
RANGES
    rng       demand     3
BOUNDS
 BV bnd       open
 UP bnd       trucks     4
 MI bnd       stock
QUADOBJ
    make      make       -2
    trucks    make       1
ENDATA
