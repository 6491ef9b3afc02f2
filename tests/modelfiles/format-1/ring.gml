graph [
  node [ id 0 label "Köln" ]
  node [ id 1 label "Bonn" ]
  node [ id 2 label "Aachen" ]
  edge [ source 0 target 1 ]
  edge [ source 1 target 2 ]
  edge [ source 2 target 0 ]
]
