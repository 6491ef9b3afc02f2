graph [
  node [ id 0 label "West" Longitude 0 Latitude 0 ]
  node [ id 1 label "East" Longitude 1 Latitude 0 ]
  node [ id 2 label "North" Longitude 1 Latitude 2 ]
  edge [ source 0 target 1 span 200 ]
  edge [ source 1 target 2 ]
]
