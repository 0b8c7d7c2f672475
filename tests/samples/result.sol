Route #1: 3
Route #2: 5 1
Cost: 27.234384026144554
