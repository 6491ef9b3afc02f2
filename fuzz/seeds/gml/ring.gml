# A ring with a spur.
Creator "performability"
graph [
  directed 0
  node [ id 1 label "Köln" graphics [ x 1.5 y -2 ] ]
  node [ id 2 label "Li&#232;ge" ]
  node [ id 3 label "Bonn west" ]
  node [ id "spur" ]
  edge [ source 1 target 2 ]
  edge [ source 2 target 3 directed 1 ]
  edge [ source 3 target 1 ]
  edge [ source 3 target "spur" ]
]
