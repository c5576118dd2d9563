TITL a made-up packing of both hands in P21/c, near a minimum of peroxide.top
CELL 0.71073 4.8 5.5 5.2 90 99 90
LATT 1
SYMM -X,1/2+Y,1/2-Z
SFAC O H
O1 1 0.533 0.667 0.787
O2 1 0.231 0.656 0.693
H1 2 0.568 0.837 0.737
H2 2 0.231 0.735 0.523
END
