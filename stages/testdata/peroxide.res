TITL a made-up packing of both hands in P21/c, near a minimum of peroxide.top
CELL 0.71073 4.9 5.6 4.9 90 103 90
LATT 1
SYMM -X,1/2+Y,1/2-Z
SFAC O H
O1 1 -0.039 0.349 0.761
O2 1 0.262 0.355 0.784
H1 2 -0.076 0.187 0.681
H2 2 0.265 0.271 0.607
END
