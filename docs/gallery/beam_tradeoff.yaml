# How light and how stiff can a timber beam be? It is glued from boards, and measured in cm.
parameters:
  board: 2                          # the thickness of one
variables: [width, boards]
integers: [boards]
let:
  height: boards*board
constraints:
  - 4 <= width <= 12
  - 10 <= height <= 24
  - height <= 3*width               # so that it does not tip sideways
  - width*height^2/6 >= 200         # the section modulus that the load needs, in cm^3
map:
  mass: 0.05*width*height               # kg per metre, at 500 kg/m^3
  stiffness: 0.11*width*height^3/12     # EI in kN m^2, at E = 11 GPa
goals: {mass: min, stiffness: max}
